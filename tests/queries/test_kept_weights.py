"""Bounds on a graph that keeps its weights or counts give a run on the original; its spectrum."""
import random
import signal
from collections import Counter
from pathlib import Path

import h5py
import pytest
from batch import started, wait_for_hold
from kmers import fasta, simulate_reads, twin
from support import (DATA, PATIENCE_SECONDS, as_text, convert, labels, random_names, refusal, run,
                     skerry, summary_of, write)
from weighted import (counts_in, dump_within, figures_of, labels_in, reads_within, rows_within,
                      solve, weighted_rows, write_rows)

READS = simulate_reads(400, 100)


def small(ranks):
    return ["--ranks", ranks, "--buffer", "64K"]


def check(graph, *arguments):
    figures, rows = solve(*graph)
    assert figures_of(run(*arguments, "-o", "result.h5")) == figures
    assert labels_in("result.h5") == rows


@pytest.mark.parametrize("vertices", [
    [random.Random(i).getrandbits(63) for i in range(30000)], random_names(4000)],
    ids=["numbers", "names"])
def test_weights(vertices):
    rows = weighted_rows(vertices, 40000)  # more than a chunk of either table
    convert(write_rows("rows.csv", rows), "--keep-weights", "-o", "all.h5", *small(3))
    assert figures_of(run("all.h5")) == solve(*rows_within(rows))[0]
    check(rows_within(rows, 0.3, 0.7), "all.h5", "--min-weight", 0.3, "--max-weight", 0.7,
          *small(2))
    convert("all.h5", "--min-weight", 0.1, "--keep-weights", "-o", "some.h5", *small(2))
    check(rows_within(rows, 0.1, 0.3), "some.h5", "--max-weight", 0.3, "--ranks", 1)


@pytest.mark.parametrize("k, ranks", [(17, 3), (40, 2)])
def test_counts_of_reads(k, ranks):
    convert(write("reads.fa", fasta(READS)), "-k", k, "--max-count", 5, "--keep-counts", "-o",
            "graph.h5", *small(ranks))
    check(reads_within(READS, k, 2, 3), "graph.h5", "--min-count", 2, "--max-count", 3, *small(2))
    spectrum = Counter(count for count in counts_in(READS, k).values() if count <= 5)
    assert summary_of("info", "graph.h5", "--spectrum")["spectrum"] == [
        [count, count, spectrum[count]] for count in sorted(spectrum)]


def test_counts_of_a_dump_of_edges():
    lines = list(counts_in(READS, 22).items())
    write("dump", "".join(f"{kmer}\t1\t{count - 1}\n" for kmer, count in lines))
    convert("dump", "--keep-counts", "-o", "graph.h5", *small(2))
    check(dump_within(lines, 21, 2, 3), "graph.h5", "--min-count", 2, "--max-count", 3)
    info = summary_of("info", "dump", "--spectrum", *small(2))
    assert (info["spectrum_of"], {low: number for low, _, number in info["spectrum"]}) == (
        "edges", Counter(count for _, count in lines))


@pytest.mark.parametrize("inputs", [
    "reads.fa -k 21 --links overlap --mask mask.fa --vertices listed", "dump -k 21",
    "reads.fa dump -k 20"])
def test_overlaps_masks_and_kmers_with_several_counts(inputs):
    lines = list(counts_in(READS[:200], 21).items())
    write("dump", as_text(lines + [(twin(kmer), 6) for kmer, _ in lines[::7]]))
    write("reads.fa", fasta(READS))
    write("mask.fa", fasta(READS[:20]))
    write("listed", "".join(f"{kmer}\n" for kmer, _ in lines[::9]))
    original = [*inputs.split(), "--max-count", 6]
    convert(*original, "--keep-counts", "-o", "graph.h5", *small(2))
    for bound in ["--min-count", 3], ["--max-count", 2]:
        kept = run("graph.h5", *bound, "-o", "kept.tsv")
        assert figures_of(kept) == figures_of(run(*original, *bound, "-o", "plain.tsv"))
        assert Path("kept.tsv").read_text() == Path("plain.tsv").read_text()
    if "dump" in inputs:
        assert "several counts" in refusal("graph.h5", "--min-count", 3, "--max-count", 4)


@pytest.mark.parametrize("name, content, options", [
    ("m.mtx", "%%MatrixMarket matrix coordinate real general\n4 5 3\n1 2 .5\n2 2 .2\n3 5 0\n", []),
    ("square", ",a,b,c\na,0,.5,.1\nb,.5,0,.3\nc,.1,.3,0\n", ["--format", "matrix"]),
    ("pairs", "ACGTA\tCGTAA\t0.5\nGGGTA\tGGTAC\t0.1\n", ["--format", "kmer-pairs"])])
def test_declared_vertices_and_other_formats(name, content, options):
    convert(write(name, content), *options, "--keep-weights", "-o", "graph.h5")
    assert labels("graph.h5", "--min-weight", 0.5) == labels(name, *options, "--min-weight", 0.5)


def test_weights_stay_with_their_edges_when_fewer_ranks_resume():
    rows = weighted_rows(random_names(4000), 30000)
    job = [write_rows("rows.csv", rows), "-o", "graph.h5", "--buffer", "256K", "--scratch", "."]
    with started(*job, "--keep-weights", "--ranks", 3, "--checkpoint-every", 0, command="convert",
                 hold="*] reading*") as stopped:
        wait_for_hold(stopped)
        stopped.send_signal(signal.SIGTERM)
        errors = stopped.communicate(timeout=PATIENCE_SECONDS)[1]
    assert stopped.returncode == 75, errors
    assert "--keep-weights was given" in skerry("convert", *job, "--resume").stderr
    assert convert(*job, "--keep-weights", "--resume", "--ranks", 2)["resumed"]
    check(rows_within(rows, 0.3), "graph.h5", "--min-weight", 0.3)


def test_files_of_version_2_open():
    assert labels(DATA / "graph-v2-weights.h5", "--min-weight", 0.7) == "a\ta\nb\ta\nd\td\ne\td\n"
    assert labels(DATA / "graph-v2-counts.h5", "--max-count", 2) == "ACG\tACG\nCGA\tACG\n"


@pytest.mark.parametrize("graph, options, message", [
    ("v2-weights", "--min-weight 0.4", "converted with --min-weight 0.5, and lacks what"),
    ("v2-counts", "--min-count 1", "converted with --min-count 2, and lacks what"),
    ("v2-counts", "--max-count 10", "converted with --max-count 9, and lacks what"),
    ("v2-weights", "--weight-column 4 --min-weight 1", "only the weights of column 3"),
    ("v2-weights", "--min-count 2", "which has weights, for --min-weight"),
    ("v2-counts", f"{DATA}/graph-v2-counts.h5 --min-count 3", "cannot be added"),
    ("v1-numbers", "--min-weight 1", "nor counts; convert the original with --keep-weights")])
def test_bounds_that_cannot_be_met_are_refused(graph, options, message):
    assert message in refusal(DATA / f"graph-{graph}.h5", *options.split(), status=2)


def test_a_damaged_weight_is_found():
    write("graph.h5", (DATA / "graph-v2-weights.h5").read_bytes())
    with h5py.File("graph.h5", "r+") as graph:
        graph["checksums/edge_weights"][0] += 1
    assert "damaged" in refusal("graph.h5", "--min-weight", 0.7)


@pytest.mark.parametrize("weights, spectrum", [
    ("0.3 0.31 0.32 -0.5 0.5 0.5",
     [[-0.5, -0.5, 1], [0.3, 0.31, 2], [0.32, 0.32, 1], [0.5, 0.5, 2]]),
    ("0 1e-30 2e-30 1e-29 1e-5 3",
     [[0, 0, 1], [1e-30, 2e-30, 2], [1e-29, 1e-29, 1], [1e-5, 1e-5, 1], [3, 3, 1]]),
    ("7 7 NA", [[7, 7, 2]])])
def test_spectrum_of_weights(weights, spectrum):
    write("hits", "from\tto\tweight\n" + "".join(f"1\t2\t{weight}\n" for weight in weights.split()))
    assert summary_of("info", "hits", "--spectrum", "--ranks", 2)["spectrum"] == spectrum
