"""skerry info --degrees: the histogram, and its fit against plfit's."""
import random
import subprocess
from collections import Counter
from pathlib import Path

import numpy
import pytest
from support import (DATA, as_text, convert, random_edges, random_names, run, skerry, summary_of,
                     write)


def degrees(*arguments):
    return summary_of("info", *arguments, "--degrees")


def check_histogram(summary, edges):
    by_vertex = Counter({end: 0 for edge in edges for end in edge})
    by_vertex.update(end for a, b in edges if a != b for end in (a, b))
    expected = Counter(by_vertex.values())
    assert summary["largest_degree"] == max(expected)
    assert sum(count for _, _, count in summary["degrees"]) == len(by_vertex)
    for least, greatest, count in summary["degrees"]:
        assert greatest - least <= (least // 64 if least >= 1024 else 0)
        assert count == sum(expected[degree] for degree in range(least, greatest + 1)) > 0


def graph_with(sequence):
    """Writes a graph with these degrees, whose sum must be even, and no loop."""
    ends = numpy.repeat(numpy.arange(len(sequence), dtype="<u8"), sequence)
    assert 2 * max(sequence) <= len(ends)
    ends.reshape(2, -1).T.copy().tofile("graph.u64")
    return ["graph.u64", "--format", "u64"]


def plfit(sequence, *options):
    write("sequence", "".join(f"{degree}\n" for degree in sequence))
    fields = subprocess.check_output(["plfit", "-b", *options, "sequence"], text=True).split()
    return float(fields[2]), float(fields[3]), float(fields[5])


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_hubs_repeats_and_loops_are_counted_at_any_rank_count(ranks):
    edges = random_edges(5000) + [(2**63, i) for i in range(60000)] + [(0, 2**64 - 1)] * 20000
    edges += [(7, 7), (2**62 + 1, 2**62 + 1)] + [(2**61 + i % 2, i) for i in range(2047)]
    random.Random(1).shuffle(edges)
    summary = degrees(write("edges", as_text(edges)), "--ranks", ranks, "--buffer", "64K")
    assert summary["spilled_bytes"] > 0
    check_histogram(summary, edges)


def test_names_are_counted_from_text_and_from_a_graph_file():
    names = random_names(6000)
    edges = list(zip(names, names[:100] * 60))
    write("edges", as_text(edges))
    check_histogram(degrees("edges", "--no-header", "--ranks", 2, "--buffer", "64K"), edges)
    convert("edges", "--no-header", "-o", "graph.h5")
    check_histogram(degrees("graph.h5"), edges)


@pytest.mark.parametrize("name, options", [
    ("graph.mtx", []), ("graph.metis", []), ("graph1.gfa", []), ("bipartite.txt", []),
    ("kmer-counts.txt", []), ("reads.fq", ["-k", 3, "--links", "overlap"])])
def test_other_formats_have_the_degrees_of_their_edge_lists(name, options):
    convert(DATA / "formats" / name, *options, "-o", "edges.txt")
    edges = [line.split("\t") for line in Path("edges.txt").read_text().splitlines()]
    summary = degrees(DATA / "formats" / name, *options)
    if summary["vertex_kind"] == "kmers":
        edges = {tuple(sorted(edge)) for edge in edges}
    check_histogram(summary, edges)


@pytest.mark.parametrize("ranks", [1, 3])
def test_coverage_adds_nothing_to_the_degree_of_a_kmer(ranks):
    rng = random.Random(ranks)
    kmers = ["".join(rng.choices("ACGT", k=21)) for _ in range(6000)]
    edges = [(kmers[0], kmer) for kmer in kmers[1:]] + list(zip(kmers[1:999], kmers[2:]))
    rows = [edge[::rng.choice([1, -1])] for edge in edges for _ in range(rng.randint(1, 9))]
    rng.shuffle(rows)
    check_histogram(degrees(write("pairs", as_text(rows)), "--ranks", ranks, "--buffer", "64K"),
                    edges)


def test_a_graph_without_edges_has_no_fit():
    assert degrees(write("empty", ""))["degrees"] == []
    summary = degrees(write("loops", "1 1\n2 2\n"))
    assert (summary["degrees"], summary["power_law"]) == ([[0, 0, 2]], None)
    assert (summary["ks_statistic"], summary["scale_free"]) == (1, False)


def test_a_result_has_no_degrees():
    run(write("edges", "1 2\n"), "-o", "result.h5")
    done = skerry("info", "result.h5", "--degrees")
    assert (done.returncode, done.stdout) == (1, "") and "result" in done.stderr


@pytest.mark.parametrize("exponent, xmin", [(2.1, 1), (2.5, 1), (2.2, 6), (3.0, 4)])
def test_the_fit_is_that_of_plfit(exponent, xmin):
    rng = numpy.random.default_rng(xmin)
    values = numpy.arange(xmin, 200000)
    weights = values ** -exponent
    sequence = [*rng.choice(values, 20000, p=weights / weights.sum()),
                *rng.integers(1, xmin + 1, 15000 * (xmin > 1))]
    sequence += [1] * (sum(sequence) % 2)
    summary = degrees(*graph_with(sequence))
    law = summary["power_law"]
    found = law["exponent"], law["xmin"], summary["ks_statistic"]
    assert found == pytest.approx(plfit(sequence), abs=1e-4)
    assert law["exponent"] == pytest.approx(exponent, abs=0.1) and summary["scale_free"]
    assert law["tail_vertices"] == sum(degree >= law["xmin"] for degree in sequence)


def test_a_poor_fit_is_that_of_plfit_at_the_same_xmin():
    summary_of("generate", "ad3", "--vertices", 30000, "-o", "graph.h5")
    summary = degrees("graph.h5")
    sequence = [least for least, _, count in summary["degrees"] if least for _ in range(count)]
    law = summary["power_law"]
    found = law["exponent"], law["xmin"], summary["ks_statistic"]
    assert found == pytest.approx(plfit(sequence, "-m", str(law["xmin"])), abs=1e-4)


@pytest.mark.parametrize("recipe, scale_free", [
    ("kronecker --scale 8", True), ("kronecker --scale 15", True),
    ("kronecker --scale 12 --edge-factor 2", True), ("kronecker --scale 12 --edge-factor 64", True),
    ("debruijn --vertices 1e5", False), ("ad3 --vertices 2e5", False),
    ("path --vertices 1000", False),
    ("mesh --dimensions 2 --probability 0.6 --vertices 1e4", False),
    ("mesh --dimensions 3 --probability 0.05 --vertices 1e5", False)])
def test_the_threshold_tells_kronecker_graphs_from_the_others(recipe, scale_free):
    summary_of("generate", *recipe.split(), "-o", "graph.h5")
    assert degrees("graph.h5")["scale_free"] == scale_free


def test_the_text_has_a_row_for_each_doubling():
    done = skerry("info", *graph_with([1] * 3000 + [15, 16, 31, 1500]), "--degrees")
    rows = [line.rsplit(None, 1) for line in done.stdout.split("\n\n")[1].splitlines()[1:]]
    assert rows == [["1", "3000"], ["15", "1"], ["16 to 31", "2"], ["1024 to 1500", "1"]]
