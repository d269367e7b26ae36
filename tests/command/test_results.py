"""Results are as formats/result.md says, and are never read wrongly."""
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import h5py
import pytest
import xxhash
from support import (DATA, SKERRY, as_text, export, labels_of, random_edges, random_names, run,
                     skerry, table_of, write)

ALGORITHMS = ["auto", "sv", "sv-naive", "sv-exclude", "sv-balanced"]


def rows(result, first, second):
    return list(zip(result[first][:].tolist(), result[second][:].tolist()))


def check_pieces(result, pieces, columns):
    start = 0
    for count, *checksums in result[pieces][:].tolist():
        assert checksums == [
            xxhash.xxh3_64_intdigest(result[column][start:start + count].tobytes(), seed=start)
            for column in columns]
        start += count
    assert start == len(result[columns[0]])


def test_h5py_finds_what_the_specification_says():
    edges = random_edges(150000)
    labels = labels_of(edges)
    sizes = Counter(labels.values())
    summary = run(write("my edges", as_text(edges)), "-o", "out.h5", "--ranks", 2, "--buffer", "1M")
    counts = {"vertices": len(labels), "edges": len(edges), "components": len(sizes),
              "largest": max(sizes.values()), "ranks": 2}
    assert {key: summary[key] for key in counts} == counts
    assert 0 < summary["peak_scratch_bytes"] <= summary["spilled_bytes"]
    assert summary["peak_rss_bytes"] > 0 and summary["seconds"] > 0

    with h5py.File("out.h5") as result:
        assert {key: result.attrs[key] for key in counts} == counts
        assert (result.attrs["format"], result.attrs["format_version"]) == (b"skerry-result", 1)
        assert result.attrs["command"].startswith(b"skerry run 'my edges' -o out.h5")
        assert rows(result, "vertex", "label") == list(labels.items())
        assert rows(result, "components/label", "components/size") == sorted(sizes.items())
        check_pieces(result, "checksums/labels", ["vertex", "label"])
        check_pieces(result, "checksums/components", ["components/label", "components/size"])
        iterations = result["iterations"]
        assert {len(column) for column in iterations.values()} == {summary["iterations"]}
        assert iterations["completed_partitions"][:].sum() == len(sizes)
        assert (iterations["tuples_per_rank"][:].sum(axis=1) == iterations["live_tuples"]).all()


def test_h5dump_needs_no_plugin(monkeypatch):
    run(write("edges", "5 3\n9 9\n"), "-o", "out.h5", "--algorithm", "sv")
    monkeypatch.setenv("HDF5_PLUGIN_PRELOAD", "::")
    dump = subprocess.check_output(["h5dump", "out.h5"], text=True)
    assert "(0): 3, 5, 9" in dump and "(0): 3, 3, 9" in dump


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_text_output_is_the_same_from_every_algorithm(algorithm):
    edges = random_edges(8000)
    summary = run(write("edges", as_text(edges)), "-o", "out.tsv", "--algorithm", algorithm,
                  "--ranks", 2, "--buffer", "64K")
    assert summary["spilled_bytes"] > 0
    assert Path("out.tsv").read_text() == table_of(edges)


def test_paper_variants_differ_in_exclusion_and_balance():
    """Pairs with low ids complete early, and leave one long path with high ids."""
    edges = [(2 * i, 2 * i + 1) for i in range(1500)] + [(i, i + 1) for i in range(5000, 5500)]
    loads = {}
    for algorithm in ALGORITHMS[2:]:
        run(write("edges", as_text(edges)), "-o", "out.h5", "--algorithm", algorithm, "--ranks", 3)
        with h5py.File("out.h5") as result:
            loads[algorithm] = result["iterations/tuples_per_rank"][:].tolist()
        assert sum(loads[algorithm][0]) == 2 * len(edges) + 3501
    assert all(row == loads["sv-naive"][0] for row in loads["sv-naive"])
    assert loads["sv-exclude"][-1] == [0, 0, 1501]
    assert loads["sv-balanced"][-1] == [500, 500, 501]


def test_version_1_result_stays_readable():
    edges = [line.split() for line in (DATA / "result-v1.txt").read_text().splitlines()[1:]]
    assert export(DATA / "result-v1.h5") == table_of(map(int, edge) for edge in edges)


def test_version_2_results_stay_readable():
    assert export(DATA / "result-v2-names.h5") == table_of(
        [('a "b"', "c"), ("c", "d e"), ("f", "g")])
    assert export(DATA / "result-v2-kmers.h5") == table_of(
        [("GATTA", "ATTAC"), ("ATTAC", "TGTAA"), ("CCCAG", "CCAGG")])


def test_h5py_finds_the_names_and_export_their_damage():
    names = random_names(30000)
    edges = [("first", "edge"), *zip(names, names[2::3])] + list(zip(names[::-1], names[::2]))
    wanted = labels_of(edges)
    run(write("edges", as_text(edges)), "-o", "out.h5", "--ranks", 2)
    with h5py.File("out.h5") as result:
        assert (result.attrs["format_version"], result.attrs["vertex_kind"]) == (2, b"names")
        text = result["names"][:].tobytes()
        assert text.decode() == as_text(wanted.items())
        ordered = list(wanted)
        assert {ordered[a]: ordered[b] for a, b in rows(result, "vertex", "label")} == wanted
        start = 0
        for count, checksum in result["checksums/names"][:].tolist():
            assert checksum == xxhash.xxh3_64_intdigest(text[start:start + count], seed=start)
            start += count
        assert start == len(text) > 2**20
        offset = result["names"].id.get_offset() + len(text) - 5
    whole = Path("out.h5").read_bytes()
    done = skerry("export", write("bad.h5", whole[:offset] + b"?" + whole[offset + 1:]))
    assert done.returncode == 1 and "bad.h5" in done.stderr
    assert done.stdout.endswith("\n") and text.decode().startswith(done.stdout)


def test_damaged_result_gives_an_error_or_the_right_rows():
    whole = (DATA / "result-v1.h5").read_bytes()
    wanted = export(DATA / "result-v1.h5")
    with h5py.File(DATA / "result-v1.h5") as result:
        vital = [result[name].id.get_offset() + 1
                 for name in ("vertex", "label", "checksums/labels")]
    for offset in [*vital, *range(0, len(whole), 131)]:
        write("bad.h5", whole[:offset] + bytes([whole[offset] ^ 4]) + whole[offset + 1:])
        done = skerry("export", "bad.h5")
        if done.returncode or offset in vital:
            assert done.returncode == 1 and "bad.h5" in done.stderr
            assert wanted.startswith(done.stdout)
        else:
            assert done.stdout == wanted
    assert "cut short" in skerry("export", write("bad.h5", whole[:-1])).stderr


def test_export_refuses_other_files():
    h5py.File("other.h5", "w").close()
    shutil.copy(DATA / "result-v1.h5", "newer.h5")
    with h5py.File("newer.h5", "r+") as result:
        result.attrs.modify("format_version", 999)
    for name, cause in [("other.h5", "not a result"), ("newer.h5", "upgrade skerry"),
                        (write("text", "1 2\n"), "not an HDF5 file"), ("absent", "cannot open")]:
        done = skerry("export", name)
        assert done.returncode == 1 and cause in done.stderr


def test_export_notices_a_full_disk():
    with open("/dev/full", "w") as full:
        done = subprocess.run([SKERRY, "export", DATA / "result-v1.h5"], stdout=full,
                              stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space left" in done.stderr
