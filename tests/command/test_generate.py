"""skerry generate: the kinds, their formats, and the figures of the papers."""
import os
import resource
import signal
import subprocess
from collections import Counter
from pathlib import Path

import h5py
import numpy
import pytest
from support import (PATIENCE_SECONDS, SKERRY, labels, run, skerry, summary_of, wait_until, words,
                     write)


def mesh(dimensions, probability, vertices):
    return ["mesh", "--dimensions", dimensions, "--probability", probability,
            "--vertices", vertices]


KINDS = {"kronecker": (["kronecker", "--scale", 11], 2048),
         "mesh": (mesh(3, 0.2, 30000), 30000),
         "ad3": (["ad3", "--vertices", 20000, "--order", "random"], 20000),
         "path": (["path", "--vertices", 3], 3),
         "debruijn": (["debruijn", "--vertices", 20500], 20500)}


def generate(*arguments):
    return summary_of("generate", *arguments)


def edges_of(*recipe):
    generate(*recipe, "-o", "edges.u64")
    return [tuple(pair) for pair in numpy.fromfile("edges.u64", "<u8").reshape(-1, 2).tolist()]


def tables_of(path):
    with h5py.File(path) as graph:
        return graph["edges"][:].tolist(), graph["declared_vertices"][:].tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_ranks_change_nothing(kind):
    recipe, vertices = KINDS[kind]
    endings = ["txt", "mtx", "h5"] + ["fq", "counts"] * (kind == "debruijn")
    for ending in endings:
        one = generate(*recipe, "-o", f"one.{ending}", "--ranks", 1)
        many = generate(*recipe, "-o", f"many.{ending}", "--ranks", 3, "--buffer", "64K")
        assert (one["vertices"], one["edges"]) == (many["vertices"], many["edges"])
        assert one["vertices"] == vertices
        content = tables_of if ending == "h5" else Path.read_bytes
        assert content(Path(f"one.{ending}")) == content(Path(f"many.{ending}"))


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_holds_the_graph_with_its_isolated_vertices(kind):
    recipe, vertices = KINDS[kind]
    made = generate(*recipe, "-o", "graph")
    expected = labels("graph")
    assert expected.count("\n") == vertices
    generate(*recipe, "-o", "graph.data", "--to", "csv")
    assert "," in Path("graph.data").read_text() and labels("graph.data") == expected

    generate(*recipe, "-o", "graph.mtx")
    assert Path("graph.mtx").read_text().splitlines()[1] == f"{vertices} {vertices} {made['edges']}"
    names = Path("graph.mtx.names").read_text().split() if kind == "debruijn" else range(vertices)
    assert [str(names[int(row) - 1]) for row in labels("graph.mtx").split()] == expected.split()

    generate(*recipe, "-o", "graph.u64")
    ids = [int(word.translate(str.maketrans("ACGT", "0123")), 4 if kind == "debruijn" else 10)
           for word in expected.split()]
    assert list(map(int, labels("graph.u64", "--format", "u64").split())) == ids


@pytest.mark.parametrize("kind", ["kronecker", "mesh", "ad3", "debruijn"])
def test_the_seed_chooses_the_graph(kind):
    recipe = KINDS[kind][0]
    first = edges_of(*recipe)
    assert edges_of(*recipe, "--seed", 1) == first
    assert len(set(edges_of(*recipe, "--seed", 2**64 - 1)) & set(first)) < len(first) / 2


@pytest.mark.parametrize("vertices", [2, 300, 2047, 150000])
def test_reads_and_dumps_give_the_same_de_bruijn_graph(vertices):
    recipe = ["debruijn", "--vertices", vertices]
    edges = generate(*recipe, "-o", "graph.h5")["edges"]
    expected = labels("graph.h5")
    assert expected.count("\n") == vertices
    for name, options in [("reads.fa", ["-k", 31]), ("reads.fq", ["-k", 31]), ("k.counts", [])]:
        assert generate(*recipe, "-o", name)["edges"] == edges
        assert run(name, *options, "-o", "out.tsv")["edges"] == edges
        assert Path("out.tsv").read_text() == expected
    assert labels("reads.fa", "-k", 31, "--links", "overlap") == expected


def test_a_community_has_a_giant_many_fragments_and_rare_errors():
    generate("debruijn", "--vertices", "5e5", "-o", "k.dump")
    kmers = Path("k.dump").read_text().split()[::2]
    assert len(set(kmers)) == len(kmers)
    whole, solid = run("k.dump"), run("k.dump", "--min-count", 2)
    assert whole["components"] > 500 and 0.2 < whole["largest"] / whole["vertices"] < 0.9
    assert solid["components"] == whole["components"]
    assert 0.9 < solid["vertices"] / whole["vertices"] < 0.99


@pytest.mark.parametrize("recipe, components", [
    (["ad3", "--vertices", "1.6e6"], 95200),
    (mesh(2, 0.4, "2e6"), 0.2333 * 2e6), (mesh(2, 0.6, "2e6"), 0.0338 * 2e6),
    (mesh(3, 0.2, "4e6"), 0.4064 * 4e6), (mesh(3, 0.4, "4e6"), 0.0572 * 4e6)])
def test_components_are_as_many_as_published(recipe, components):
    generate(*recipe, "-o", "graph.h5")
    assert run("graph.h5")["components"] == pytest.approx(components, rel=0.01)


@pytest.mark.parametrize("shape", [(3, 3), (7, 7), (4, 4, 4)])
def test_a_full_mesh_is_a_torus(shape):
    ids = numpy.arange(numpy.prod(shape)).reshape(shape)
    expected = [pair for axis in range(len(shape))
                for pair in zip(ids.flat, numpy.roll(ids, -1, axis).flat)]
    assert sorted(edges_of(*mesh(len(shape), 1, ids.size))) == sorted(expected)


@pytest.mark.parametrize("dimensions, vertices", [(2, 10), (2, 99), (3, 28), (3, 124)])
def test_a_twisted_mesh_is_regular(dimensions, vertices):
    edges = set(map(frozenset, edges_of(*mesh(dimensions, 1, vertices))))
    degrees = Counter(end for edge in edges for end in edge)
    assert degrees == dict.fromkeys(range(vertices), 2 * dimensions)


@pytest.mark.parametrize("recipe", [mesh(2, 0, 9), mesh(2, 0.3, 400), mesh(3, 0.2, 500)])
def test_only_the_isolated_vertices_of_a_mesh_are_loops(recipe):
    edges = edges_of(*recipe)
    linked = {end for a, b in edges if a != b for end in (a, b)}
    assert [a for a, b in edges if a == b] == sorted(set(range(recipe[-1])) - linked)


def test_a_path_is_in_order_unless_it_is_shuffled():
    assert edges_of("path", "--vertices", 1) == [(0, 0)]
    assert edges_of("path", "--vertices", 1000) == [(i, i + 1) for i in range(999)]
    edges = edges_of("path", "--vertices", 1000, "--order", "random")
    assert sum(abs(a - b) == 1 for a, b in edges) < 20
    assert sum(first[1] == second[0] for first, second in zip(edges, edges[1:])) < 20
    assert run("edges.u64", "--format", "u64")["largest"] == len(edges) + 1 == 1000


@pytest.mark.parametrize("options, factor, shares", [
    ([], 16, [0.57, 0.19, 0.19, 0.05]),
    (["--edge-factor", 20, "--initiator", "0.1,0.2,0.7"], 20, [0.1, 0.2, 0.7, 0])])
def test_kronecker_edges_follow_the_initiator_at_every_level(options, factor, shares):
    generate("kronecker", "--scale", 13, "--order", "natural", *options, "-o", "graph.h5")
    rows, columns = numpy.array(tables_of("graph.h5")[0]).T
    assert len(rows) == factor << 13
    quadrants = [(rows >> bit & 1) * 2 + (columns >> bit & 1) for bit in range(13)]
    for upper, lower in zip(quadrants, quadrants[1:]):
        found = numpy.bincount(upper * 4 + lower, minlength=16) / len(rows)
        assert found == pytest.approx(numpy.outer(shares, shares).ravel(), abs=0.006)


@pytest.mark.parametrize("arguments, message", [
    ([], "generate needs one of kronecker, mesh, ad3, path, debruijn"),
    (["tree"], 'one of kronecker, mesh, ad3, path, debruijn, not "tree"'),
    (["path", "more", "--vertices", 5], '"more" follows'),
    (["kronecker"], "kronecker needs --scale"),
    (["kronecker", "--scale", 45], "--scale takes a whole number from 1 to 44"),
    (["kronecker", "--scale", 4, "--initiator", "0.5,0.5,0.1"], "sum is at most 1"),
    (["kronecker", "--scale", 4, "--initiator", "0.5,0.5"], "three probabilities"),
    (["ad3", "--scale", 4], "ad3 has no --scale; its parameters are --vertices, --order, --seed"),
    (["ad3", "--vertices", 1], "a whole number from 2 to"),
    (["path", "--vertices", "2.5"], "a whole number from 1 to"),
    (["path", "--vertices", 5, "--seed", -1], "a whole number from 0 to"),
    (["path", "--vertices"], "--vertices needs a whole number"),
    (["path", "--vertices", 5, "--no-header"], "unknown option --no-header"),
    (["path", "--vertices", 5, "--to", "reads"], "only debruijn has reads"),
    (["path", "--vertices", 5, "--to", "gfa"], "u64, mtx, reads, fastq, kmer-counts"),
    (["path", "--vertices", 5, "-o", "out.txt.gz"], "only the graph file is written compressed"),
    (mesh(4, 0.5, 100), "--dimensions takes one of 2, 3"),
    (mesh(2, 40, 100), "a number from 0 to 1"), (mesh(2, "nan", 100), "a number from 0 to 1"),
    (mesh(3, 0.5, 26), "a whole number from 27 to")])
def test_a_bad_recipe_is_told_what_is_valid(arguments, message):
    done = skerry("generate", "-o", "out", *arguments)
    assert (done.returncode, done.stdout, os.listdir()) == (2, "", [])
    assert message in done.stderr


@pytest.mark.parametrize("name", ["out.txt", "out.fq", "out.h5"])
def test_a_failed_write_leaves_the_earlier_file(name):
    write(name, "earlier")
    done = skerry("generate", "debruijn", "--vertices", "7e6" if name == "out.fq" else "1.5e6",
                  "-o", name, "--ranks", 2,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (16 << 20,) * 2))
    assert done.returncode == 1 and "cannot write" in done.stderr
    assert os.listdir() == [name] and Path(name).read_text() == "earlier"


def test_a_signal_stops_it_and_leaves_nothing():
    with subprocess.Popen(words(SKERRY, "generate", "kronecker", "--scale", 40, "-o", "out.txt",
                                "--ranks", 2), stderr=subprocess.DEVNULL) as job:
        wait_until(Path("out.txt.partial").exists)
        job.send_signal(signal.SIGTERM)
        assert job.wait(PATIENCE_SECONDS) == 75
    assert os.listdir() == []
