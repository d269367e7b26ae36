"""Converted graphs are as formats/graph.md says, give the same labels, and are never misread."""
import os
import random
import resource
import shutil
import struct
from pathlib import Path

import h5py
import pytest
import xxhash
from kmers import fastq, graph_of, simulate_reads
from support import (DATA, SPILLING, as_text, convert, labels, labels_of, random_edges,
                     random_names, refusal, skerry, summary_of, table_of, write)

FORMATS = DATA / "formats"
CHUNK_BYTES = 256 << 10


def named_edges(count):
    rng = random.Random(count)
    names = random_names(count)
    return [("first", "edge")] + [(rng.choice(names), rng.choice(names)) for _ in range(count)]


def info(*arguments):
    return summary_of("info", *arguments)


def check_table(file, name):
    table = file[name]
    filters = [table.id.get_create_plist().get_filter(i)[0] for i in range(2)]
    assert filters == [h5py.h5z.FILTER_SHUFFLE, 32004]
    data = table[:].tobytes()
    assert file["checksums"][name][:].tolist() == [
        xxhash.xxh3_64_intdigest(data[start:start + CHUNK_BYTES], seed=start // CHUNK_BYTES)
        for start in range(0, len(data), CHUNK_BYTES)]


@pytest.mark.parametrize("ranks", [1, 5])
def test_h5py_finds_the_numbers_in_order(ranks):
    edges = random_edges(40000, bits=24) + [(2**64 - 1 - i * 3**30, i * 7**17) for i in range(999)]
    summary = convert(write("edges", as_text(edges)), "--vertices", write("list", "3\n"), "-o",
                      "graph.h5", "--ranks", ranks, "--buffer", "256K")
    counts = {"vertices": len(labels_of(edges + [(3, 3)])), "edges": len(edges)}
    with h5py.File("graph.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == (b"skerry-graph", 1)
        assert {key: file.attrs[key] for key in counts} == counts
        assert list(map(tuple, file["edges"][:].tolist())) == edges
        assert file["declared_vertices"][:].tolist() == [3]
        check_table(file, "edges")
        check_table(file, "declared_vertices")
    assert os.path.getsize("graph.h5") < 8 * len(edges)
    assert counts.items() <= summary.items() and counts.items() <= info("graph.h5").items()
    assert labels("graph.h5", "--ranks", 3) == table_of(edges + [(3, 3)])


def test_h5py_finds_the_names():
    edges = named_edges(20000)
    convert(write("edges", as_text(edges)), "-o", "graph.h5", "--ranks", 3, "--buffer", "256K")
    with h5py.File("graph.h5") as file:
        names = file["names"][:].tobytes().decode().split("\n")[:-1]
        assert names == list(labels_of(edges))
        assert [(names[a], names[b]) for a, b in file["edges"][:].tolist()] == edges
        check_table(file, "names")
    assert labels("graph.h5", "--ranks", 4) == table_of(edges)


def test_ids_that_do_not_compress_are_stored_raw():
    pairs = random.Random(1).randbytes(2 * CHUNK_BYTES)
    convert(write("edges", pairs), "--format", "u64", "-o", "graph.h5")
    with h5py.File("graph.h5") as file:
        assert file["edges"][:].tobytes() == pairs
    convert("graph.h5", "-o", "back.u64", "--ranks", 2)
    assert Path("back.u64").read_bytes() == pairs


@pytest.mark.parametrize("name, options", [
    ("names.csv", []), ("bipartite.txt", []), ("graph.metis", []), ("reads.fq", ["-k", 4]),
    ("kmer-counts.fa", ["-k", 6, "--no-canonical"])])
def test_every_kind_of_vertex_survives(name, options):
    wanted = labels(FORMATS / name, *options)
    convert(FORMATS / name, *options, "-o", "graph.h5")
    assert labels("graph.h5") == wanted
    convert("graph.h5", "-o", "graph.mtx", "--ranks", 2)
    names = Path("graph.mtx.names").read_text().splitlines()
    rows = [row.split("\t") for row in labels("graph.mtx").splitlines()]
    assert as_text((names[int(a) - 1], names[int(b) - 1]) for a, b in rows) == wanted


@pytest.mark.parametrize("output", ["graph.txt", "graph.csv"])
def test_text_is_read_back_as_the_same_names(output):
    edges = [("#a", 'b"c'), ('"d"', " e "), ("f,g", "h;i"), ("%j", "k l"), *named_edges(5000)]
    quoted = as_text(('"' + name.replace('"', '""') + '"' for name in edge) for edge in edges)
    convert(write("edges", quoted), "--vertices", write("list", "alone\n"), "-o", output, *SPILLING)
    assert labels(output) == table_of(edges + [("alone", "alone")])


@pytest.mark.parametrize("k", [25, 45])
def test_reads_become_kmer_pairs(k):
    reads = simulate_reads(200, 90)
    wanted = table_of(graph_of(reads, k, min_count=2))
    convert(write("reads", fastq(reads)), "-k", k, "--min-count", 2, "-o", "graph.h5")
    convert("graph.h5", "-o", "pairs", "--to", "edgelist", "--ranks", 2)
    assert labels("pairs") == labels("graph.h5", "-k", k) == wanted
    assert "--min-count does not apply" in refusal("graph.h5", "--min-count", 3, status=2)


def test_pairs_of_names_come_with_their_list():
    convert(write("edges", "b a\nc b\n"), "-o", "graph.u64")
    assert struct.unpack("<4Q", Path("graph.u64").read_bytes()) == (1, 0, 2, 1)
    assert Path("graph.u64.names").read_text() == "a\nb\nc\n"


def test_graph_files_join_each_other_and_text():
    edges = named_edges(6000)
    convert(write("one", as_text(edges[:3000])), "-o", "one.h5")
    convert(write("two", as_text(edges[3000:5000])), "--no-header", "--vertices",
            write("list", "alone\n"), "-o", "two.h5")
    convert(write("three", "12 3\n"), "-o", "three.h5")
    assert labels("two.h5", write("rest", as_text(edges[5000:])), "one.h5", "three.h5",
                  *SPILLING) == table_of(edges + [("12", "3"), ("alone", "alone")])


def test_empty_graph():
    convert(write("edges", ""), "--ids", "names", "-o", "graph.h5", "--ranks", 2)
    assert labels("graph.h5") == "" and info("graph.h5")["vertex_kind"] == "names"


@pytest.mark.parametrize("name, source, options", [
    ("graph-v1-numbers.h5", "graph.mtx", []), ("graph-v1-names.h5", "names.csv", []),
    ("graph-v1-kmers.h5", "reads.fq", ["-k", 4])])
def test_version_1_graph_stays_readable(name, source, options):
    assert labels(DATA / name) == labels(FORMATS / source, *options) != ""


def test_damaged_graph_gives_an_error_or_the_right_labels():
    path = DATA / "graph-v1-names.h5"
    whole = path.read_bytes()
    wanted = labels(path)
    with h5py.File(path) as file:
        vital = [file[name].id.get_chunk_info(0).byte_offset + 18 for name in ("names", "edges")]
        vital.append(file["checksums/edges"].id.get_offset())
    for offset in [*vital, *range(3, len(whole), 397)]:
        write("bad.h5", whole[:offset] + bytes([whole[offset] ^ 4]) + whole[offset + 1:])
        done = skerry("run", "bad.h5", "-o", "out.tsv")
        if done.returncode or offset in vital:
            assert done.returncode == 1 and "bad.h5" in done.stderr.splitlines()[-1]
        else:
            assert Path("out.tsv").read_text() == wanted
    assert "cut short" in refusal(write("bad.h5", whole[:-1]))


def test_count_of_names_is_checked():
    shutil.copy(DATA / "graph-v1-names.h5", "more.h5")
    with h5py.File("more.h5", "r+") as file:
        file.attrs.modify("vertices", 6)
    assert "damaged" in refusal("more.h5") and "damaged" in refusal("more.h5", "--ranks", 2)


def test_other_hdf5_is_refused():
    shutil.copy(DATA / "graph-v1-numbers.h5", "newer.h5")
    with h5py.File("newer.h5", "r+") as file:
        file.attrs.modify("format_version", 3)
    assert "upgrade skerry" in refusal("newer.h5")
    assert "not a result" in skerry("export", DATA / "graph-v1-numbers.h5").stderr


@pytest.mark.parametrize("output, limit", [("graph.h5", 17 << 20), ("graph.u64", 19 << 20)])
def test_full_disk_leaves_no_output(output, limit):
    write("edges", random.Random(1).randbytes(20 << 20))
    done = skerry("convert", "edges", "--format", "u64", "-o", output, "--ranks", 2,
                  "--memory", "1G",
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert done.returncode == 1 and "File too large" in done.stderr
    assert os.listdir() == ["edges"]


def test_bad_input_or_options_leave_no_output():
    write("edges", "1 2\n3\n4 5\n")
    for arguments, status in [(["-o", "graph.h5"], 1), ([], 2), (["-o", "graph.txt.gz"], 2),
                              (["-o", "edges", "--to", "edgelist"], 1)]:
        assert skerry("convert", "edges", *arguments).returncode == status
    assert os.listdir() == ["edges"]


def test_info_says_what_a_file_is_and_holds():
    assert info(FORMATS / "reads.fq", "-k", 4) == {
        "format": "fastq", "compression": None, "encoding": None, "vertices": 7, "edges": 5,
        "vertex_kind": "kmers", "k": 4, "canonical": True, "rows": 2, "dropped_rows": 0,
        "warnings": []}
    assert info(DATA / "result-v2-names.h5") == {
        "format": "result", "format_version": 2, "vertices": 5, "edges": 3, "vertex_kind": "names",
        "components": 2, "largest": 3, "rows": None, "dropped_rows": None, "warnings": []}
    text = skerry("info", FORMATS / "graph.mtx").stdout
    assert "Matrix Market, 6 by 6" in text and "vertices     6\nedges        3\n" in text
