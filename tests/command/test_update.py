"""A result and further inputs give what a run over all the edges does, or are refused."""
import os
import shutil
from pathlib import Path

import h5py
import pytest
from kmers import fastq, graph_of, simulate_reads
from support import (DATA, SPILLING, as_text, convert, export, labels, random_edges, random_names,
                     refusal, run, skerry, summary_of, table_of, write)

READS = simulate_reads(240, 70)
COUNTS = ["vertices", "edges", "components", "largest"]


def write_reads():
    for number in range(4):
        write(f"reads{number}", fastq(READS[number::4], [f"r{i}" for i in range(60)]))


@pytest.mark.parametrize("named", [False, True])
def test_result_grows_in_place(named):
    edges = random_edges(6000) + [(5, 5)]
    if named:
        names = random_names(8000)
        edges = [(names[a % 8000], names[b % 8000]) for a, b in edges]
    whole = run(write("all", as_text(edges)), "--no-header")
    run(write("edges", ""), "-o", "out.h5")
    for part, options in enumerate([[], SPILLING, ["--ranks", 3]]):
        write("edges", as_text(edges[part::3]))
        grown = run(*["out.h5", "edges"][::(-1) ** part], "--no-header", "-o", "out.h5", *options)
    assert export("out.h5") == table_of(edges)
    assert [grown[key] for key in COUNTS] == [whole[key] for key in COUNTS]
    assert labels("out.h5") == labels("out.h5", "out.h5", *SPILLING) == table_of(edges)
    assert summary_of("plan", "out.h5")["vertices"] == whole["vertices"]


@pytest.mark.parametrize("k, options", [
    (21, []), (40, ["--no-canonical"]), (21, ["--links", "overlap"]), (35, ["--links", "overlap"]),
    (21, ["--link-mates"])])
def test_reads_are_added(k, options):
    write_reads()
    options = ["-k", k, *options]
    whole = run("reads0", "reads1", "reads2", "reads3", *options, "-o", "whole.h5")
    run("reads0", "reads1", *options, "-o", "old.h5")
    grown = run("old.h5", "reads2", "reads3", *options, "-o", "new.h5", *SPILLING)
    assert export("new.h5") == export("whole.h5")
    assert [grown[key] for key in COUNTS] == [whole[key] for key in COUNTS]


def test_overlaps_may_be_asked_for_later():
    write_reads()
    run("reads0", "reads1", "-k", 9, "-o", "old.h5")
    assert labels("old.h5", "reads2", "reads3", "-k", 9, "--links", "overlap") == table_of(
        graph_of(READS, 9, "overlap"))


@pytest.mark.parametrize("earlier, later, cause", [
    ([], ["-k", 23], "23-mers, but those of old.h5 are canonical 21-mers"),
    ([], ["--no-canonical"], "stranded 21-mers"),
    ([], ["--min-count", 2], "keeps no counts"),
    (["--min-count", 2], [], "was made with --min-count"),
    (["--links", "overlap"], [], "was made with --links overlap")])
@pytest.mark.parametrize("stored", [False, True])
def test_other_kmers_are_refused(earlier, later, cause, stored):
    write_reads()
    if stored:
        convert("reads0", "-k", 21, *earlier, "-o", "graph.h5")
        run("graph.h5", "-o", "old.h5")
        run("old.h5", "-o", "old.h5")
    else:
        run("reads0", "-k", 21, *earlier, "-o", "old.h5")
    before = Path("old.h5").read_bytes()
    assert cause in refusal("old.h5", "reads1", "-k", 21, *later, "-o", "old.h5")
    assert Path("old.h5").read_bytes() == before


def test_mates_follow_the_result():
    write_reads()
    run("reads0", "-k", 21, "-o", "old.h5")
    assert "before the reads" in refusal("reads1", "old.h5", "reads2", "-k", 21, "--link-mates")


def test_kinds_of_id_mix_only_as_asked():
    numbers, names = write("numbers", "10 9\n3 4\n"), write("names", "a\t10\nb\t3\n")
    run(numbers, "-o", "numbers.h5")
    run(names, "-o", "names.h5")
    assert "give --ids names" in refusal("numbers.h5", names)
    assert labels("numbers.h5", names, "--ids", "names") == labels(numbers, names)
    assert labels("names.h5", numbers) == labels(numbers, names)
    assert "rows and columns" in refusal("numbers.h5", DATA / "formats/bipartite.txt")


def test_older_results_are_extended_where_that_is_safe():
    old = [tuple(map(int, line.split())) for line in export(DATA / "result-v1.h5").splitlines()]
    assert labels(DATA / "result-v1.h5", write("edges", "2 30\n")) == table_of(old + [(2, 30)])
    kmers = DATA / "result-v2-kmers.h5"
    assert "does not record" in refusal(kmers, kmers)
    run(kmers, "-o", "copy.h5")
    assert export("copy.h5") == export(kmers)
    assert "does not record" in refusal("copy.h5", "copy.h5")


def test_only_a_result_replaces_a_result():
    shutil.copy(DATA / "result-v1.h5", "old.tsv")
    assert "would replace an input" in refusal("old.tsv", "-o", "old.tsv")
    assert "would replace an input" in skerry("convert", "old.tsv", "-o", "old.tsv").stderr


def flip_bit(path, offset):
    """Leaves the time of the file as it was."""
    before = os.stat(path)
    content = bytearray(Path(path).read_bytes())
    content[offset] ^= 1
    write(path, content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("table, named, ranks", [("label", int, 1), ("names", "v{}".format, 2)])
def test_update_resumes_within_the_result(table, named, ranks):
    edges = [(named(i), named(i // 3 * 3)) for i in range(200000)]
    more = [(named(i), named(i + 3)) for i in range(0, 200000, 600)]
    run(write("edges", as_text(edges)), "-o", "out.h5")
    with h5py.File("out.h5") as file:
        offset = file[table].id.get_offset() + file[table].nbytes * 9 // 10
    job = ["out.h5", write("more", as_text(more)), "-o", "out.h5", "--resume"]
    flip_bit("out.h5", offset)
    assert "damaged" in skerry("run", *job, "--checkpoint-every", 0, "--ranks", ranks).stderr
    flip_bit("out.h5", offset)
    summary = run(*job, "--ranks", 3 - ranks)
    assert summary["resumed"] and summary["edges"] == len(edges + more)
    assert export("out.h5") == table_of(edges + more)
