"""The Python module, against SciPy and against the command."""
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse import csgraph

from python_module import flip_a_bit, skerry
from support import (DATA, MPIEXEC, PATIENCE_SECONDS, SKERRY, as_text, export, generate, labels_of,
                     random_edges, random_names, ranks_under, run, status_of, wait_until, write)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_warnings_are_raised_and_stay_in_the_result():
    with pytest.warns(UserWarning, match="^empty: the input gives no vertex"):
        skerry.connected_components(write("empty", "#\n"), output="out.h5")
    assert skerry.open_result("out.h5").warnings == ["empty: the input gives no vertex"]
    with pytest.raises(skerry.SkerryError, match="--strict"):
        skerry.connected_components("empty", strict=True)


def random_matrix(size, entries):
    rng = np.random.default_rng(size)
    ends = rng.integers(size, size=(2, entries))
    return sparse.coo_matrix((rng.integers(3, size=entries), ends), shape=(size, size))


def assert_like_scipy(result, matrix):
    count, groups = csgraph.connected_components(matrix, directed=False)
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    assert result.n_components == count
    assert np.array_equal(result.vertices, np.arange(matrix.shape[0]))
    assert np.array_equal(result.labels, firsts[groups])
    assert np.array_equal(result.components[:], [np.sort(firsts), sizes[firsts.argsort()]])


def as_dict(result):
    return dict(zip(result.vertices.tolist(), result.labels.tolist()))


def as_export(result):
    return as_text(zip(result.names_of(result.vertices), result.names_of(result.labels)))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
def test_every_sparse_layout_agrees_with_scipy_on_zeros_and_lone_vertices(layout, monkeypatch):
    monkeypatch.setattr(skerry.edges, "BLOCK_EDGES", 7)
    matrix = random_matrix(300, 200).asformat(layout)
    assert_like_scipy(skerry.connected_components(matrix), matrix.tocsr())


@pytest.mark.parametrize("blocksize", [(2, 2), (1, 3)])
def test_the_zeros_that_pad_blocks_are_no_edges(blocksize):
    matrix = random_matrix(300, 200).tocsr()
    matrix.eliminate_zeros()
    padded = matrix.tobsr(blocksize)
    before = padded.data.copy()
    assert_like_scipy(skerry.connected_components(padded), matrix)
    assert np.array_equal(padded.data, before) and padded.nnz > matrix.nnz


def test_a_matrix_that_spills_on_two_ranks_agrees_with_scipy():
    matrix = sparse.csr_array(random_matrix(500_000, 300_000))
    result = skerry.connected_components(matrix, memory="160M", ranks=2, buffer="1M")
    assert (result.summary["ranks"], result.summary["memory_bytes"]) == (2, 160 << 20)
    assert result.summary["spilled_bytes"] > 0
    assert result.iterations["completed_partitions"].sum() == result.n_components
    assert result.steps["largest_partition"][-1] == result.largest
    assert result.phases["seconds"][result.phases["name"] == b"writing"] > 0
    assert_like_scipy(result, matrix)
    assert os.listdir() == []


@pytest.mark.parametrize("bits, shape", [
    (64, list),
    (64, lambda edges: np.array(edges, np.uint64)),
    (63, lambda edges: np.array(edges, ">i8")),
    (31, lambda edges: np.asfortranarray(edges, np.int32)),
    (16, lambda edges: np.array(edges, np.uint16)[::-1, ::-1])])
def test_arrays_of_any_integers_and_layout_keep_their_ids(bits, shape):
    edges = random_edges(2000, bits) + [(0, (1 << bits) - 1)]
    result = skerry.connected_components(shape(edges), memory=100 << 20)
    assert as_dict(result) == labels_of(edges)
    assert result.n_edges == len(edges)


@pytest.mark.parametrize("start", [b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18",
                                   b"\xfd7zXZ", b"BZh91AY&SY", b"\xff\xfe",
                                   b"1 2\n3 4\n5 6\n7 8\n"])
def test_ids_may_look_like_the_start_of_another_format(start):
    edges = np.frombuffer(start.ljust(16, b"\0"), np.uint64).reshape(1, 2)
    assert as_dict(skerry.connected_components(edges)) == labels_of(edges.tolist())


@pytest.mark.parametrize("edges", [[], np.empty((0, 2), int), sparse.csr_matrix((0, 0))])
def test_an_empty_graph_has_no_components(edges):
    result = skerry.connected_components(edges)
    assert (result.n_components, len(result.vertices), len(result.labels)) == (0, 0, 0)


@pytest.mark.parametrize("edges, error", [
    ([(-1, 1 << 63)], ValueError), ([(1, 1 << 64)], ValueError), ([(0, ~(1 << 63))], ValueError),
    (np.array([[1.0, 2.0]]), TypeError), ([(1, 2.5)], TypeError), ([("a", 1)], TypeError),
    (np.eye(2, dtype=bool), TypeError), (np.zeros((2, 3), int), ValueError), ([1, 2], ValueError),
    (np.ma.masked_equal([[1, 2]], 2), ValueError), (None, ValueError),
    (sparse.csr_matrix((2, 3)), ValueError), ("absent.txt", FileNotFoundError)])
def test_what_is_not_exactly_a_graph_is_refused(edges, error):
    with pytest.raises(error):
        skerry.connected_components(edges)
    assert os.listdir() == []


def test_paths_may_be_several_and_odd_and_the_output_stays():
    paths = [write("-first file", "1 2\n"), Path(write("second", "2 3\n8 9\n"))]
    with skerry.connected_components(paths, output=Path("-out.h5"), scratch="spill") as result:
        assert as_dict(result) == {1: 1, 2: 1, 3: 1, 8: 8, 9: 8}
    assert export("./-out.h5") == as_text(as_dict(result).items())
    assert os.listdir("spill") == []
    with pytest.raises(ValueError, match="closed"):
        result.label_of(1)


@pytest.mark.parametrize("name, options", [
    ("reads.fa", {"k": 5, "no_canonical": True}), ("bipartite.txt", {}), ("graph1.gfa", {})])
def test_ids_are_formatted_as_export_prints_them(name, options):
    result = skerry.connected_components(DATA / "formats" / name, output="out.h5", **options)
    assert as_export(result) == export("out.h5") != ""
    assert not result.attributes.get("canonical")


def test_names_are_read_across_checksummed_pieces():
    names = random_names(30_000)
    write("names.tsv", as_text(zip(names[::2], names[1::2])))
    result = skerry.connected_components("names.tsv", ranks=2, output="out.h5", no_header=True)
    assert as_export(result) == export("out.h5")
    with pytest.raises(KeyError):
        result.names_of([-1])


@pytest.mark.parametrize("path", sorted(DATA.glob("result-v*.h5")), ids=lambda path: path.name)
def test_every_released_version_opens(path):
    assert as_export(skerry.open_result(path)) == export(path)


@pytest.mark.parametrize("how", [{"mode": "r"}, {"mode": "r+"}, {"locking": False}])
def test_a_result_that_h5py_has_open_can_be_opened_too(how):
    path = shutil.copy(DATA / "result-v1.h5", "out.h5")
    with h5py.File(path, **how) as file:
        with skerry.open_result(path) as result:
            labels = result.labels
        assert np.array_equal(labels, file["label"])


def test_the_version_is_that_of_the_command():
    words = subprocess.check_output([SKERRY, "--version"], text=True).split()
    assert words[:2] == ["skerry", skerry.__version__]


def test_failures_carry_the_message_of_the_command(monkeypatch):
    with pytest.raises(skerry.SkerryError, match="^bad.txt:3: "):
        skerry.connected_components(write("bad.txt", "1 2\n3 4\n5\n"), ranks=2)
    with pytest.raises(skerry.OptionError, match="too small"):
        skerry.connected_components([(1, 2)], memory="1M")
    with pytest.raises(skerry.OptionError, match="did you mean --algorithm"):
        skerry.connected_components([(1, 2)], algoritm="sv")
    with pytest.raises(TypeError, match="progress"):
        skerry.connected_components([(1, 2)], progress="bar")
    monkeypatch.setenv("SKERRY_COMMAND", "/absent/skerry")
    with pytest.raises(skerry.SkerryError, match="cannot find .* tools/setup.sh"):
        skerry.connected_components([(1, 2)])
    assert os.listdir() == ["bad.txt"]


def test_a_skipped_header_is_a_warning():
    with pytest.warns(UserWarning, match="header"):
        skerry.connected_components(write("table.csv", "left,right\n1,2\n"))


def test_a_result_is_read_lazily_and_damage_is_never_returned():
    run(*generate("contigs", 300_000), "--ranks", 2, "-o", "out.h5")
    with h5py.File("out.h5") as file:
        vertices, labels = file["vertex"][:], file["label"][:]
    flip_a_bit("out.h5", "label", 8 * len(labels) - 1)

    result = skerry.open_result("out.h5")
    assert result.n_vertices == len(result.rows) == len(vertices)
    for rows in [slice(0), slice(9, 3), slice(65_535, 65_537), slice(5, 200_000)]:
        assert np.array_equal(result.rows[rows], [vertices[rows], labels[rows]])
    for row in [0, 65_535, 65_536, 100_000]:
        assert result.label_of(vertices[row]) == labels[row]
    for absent in [-1, int(vertices[7]) + 1]:
        with pytest.raises(KeyError):
            result.label_of(absent)
    assert np.array_equal(next(result.rows.blocks())[1], labels[:65_536])
    for read in [lambda: result.labels, lambda: list(result.rows.blocks())]:
        with pytest.raises(skerry.DamagedFileError, match="checksum"):
            read()


def test_other_files_and_damaged_names_are_refused():
    whole = (DATA / "result-v2-names.h5").read_bytes()
    for path in [DATA / "graph-v1-names.h5", DATA / "result-v1.txt", write("cut.h5", whole[:999])]:
        with pytest.raises(skerry.DamagedFileError):
            skerry.open_result(path)
    flip_a_bit(write("names.h5", whole), "names", 0)
    with pytest.raises(skerry.DamagedFileError, match="checksum"):
        skerry.open_result("names.h5").names_of([0])
    with h5py.File(shutil.copy(DATA / "result-v1.h5", "later.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(skerry.DamagedFileError, match="later release"):
        skerry.open_result("later.h5")


def test_an_interrupt_ends_the_ranks_and_leaves_nothing():
    generate("contigs", 3_000_000)
    code = ("import skerry; skerry.connected_components("
            "'graph.u64', ranks=2, format='u64', buffer='64K', checkpoint_every=0)")
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as host:
        wait_until(lambda: list(Path().glob("*/skerry-*/rank-1/*.h5")))
        ranks = ranks_under(host.pid)
        host.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in host.communicate(timeout=PATIENCE_SECONDS)[1]
    assert ranks and not any(map(status_of, ranks))
    assert os.listdir() == ["graph.u64"]


def test_each_process_of_an_mpi_job_gets_a_job_of_its_own():
    code = ("import skerry; "
            "assert skerry.connected_components([(1, 2)], ranks=1).summary['ranks'] == 1")
    subprocess.run([MPIEXEC, "-n", "2", sys.executable, "-c", code], check=True,
                   stdin=subprocess.DEVNULL, timeout=PATIENCE_SECONDS)
