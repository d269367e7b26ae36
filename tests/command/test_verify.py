"""verify passes right results, and refutes each kind of wrong one with a true counter-example."""
import gzip
import itertools
import json
import os
import random
import resource
import signal
import subprocess
from pathlib import Path

import h5py
import numpy
import pytest
import xxhash
from batch import started, wait_for_hold
from kmers import fasta, graph_of, simulate_reads
from support import (DATA, PATIENCE_SECONDS, SKERRY, SPILLING, as_text, convert, export, generate,
                     labels_of, random_edges, random_names, run, skerry, summary_of, table_of,
                     words, write)

SEED = int(os.environ.get("SKERRY_TEST_SEED", 1))
SETTINGS = [["--ranks", 1], SPILLING, ["--ranks", 3, "--buffer", "64K"]]


def verify(*arguments, **options):
    summary = summary_of("verify", *arguments, **options)
    assert summary["correct"] is True
    return summary


def refute(result, *arguments):
    """Returns the check that failed, its counter-example and the sentence about it."""
    done = skerry("verify", result, *arguments, "--json", "--progress", "none")
    assert done.returncode == 1 and done.stdout, done.stderr
    summary = json.loads(done.stdout)
    start, _, sentence = done.stderr.splitlines()[-1].partition(" is wrong: ")
    assert summary["correct"] is False and start == f"skerry: {result}"
    return summary["failed_check"], summary["counter_example"], sentence


def failure(*arguments, status=1):
    done = skerry("verify", *arguments, "--progress", "none")
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    (message,) = done.stderr.splitlines()
    return message


class Graph:
    """Edges between values that sort as the vertices do, and the arguments that give them."""

    def __init__(self, kind):
        self.show = str
        if kind == "numbers":
            self.edges = [*random_edges(3000), (2**64 - 1, 2**64 - 2), (1, 1)]
            self.arguments = [write("edges", as_text(self.edges))]
            self.strangers = [0, 2**64 - 3]
        elif kind == "names":
            names = random_names(4000)
            self.edges = [*zip(names, names[2::3]), *zip(names[::-1], names[::4])]
            self.arguments = [write("edges", as_text(self.edges)), "--no-header"]
            self.strangers = ["!", "üü"]
        elif kind == "bipartite":
            rng = random.Random(SEED)
            cells = [(rng.randint(1, 900), rng.randint(1, 700)) for _ in range(700)]
            self.edges = [((0, row), (1, column)) for row, column in cells]
            self.edges += [((side, i + 1),) * 2 for side in (0, 1) for i in range((900, 700)[side])]
            head = "%%MatrixMarket matrix coordinate pattern general\n900 700 700\n"
            self.arguments = [write("graph.mtx", head + as_text(cells))]
            self.strangers = [(0, 0), (1, 701)]
            self.show = lambda vertex: f"{('row', 'column')[vertex[0]]}:{vertex[1]}"
        else:
            reads = simulate_reads(60, 2 * kind + 20)
            self.edges = graph_of(reads, kind)
            self.arguments = [write("reads.fa", fasta(reads)), "-k", kind]
            self.strangers = ["A" * kind, "T" * kind]
        self.labels = labels_of(self.edges)
        self.vertices = {self.show(vertex): vertex for vertex in [*self.labels, *self.strangers]}

    def refute(self, rows, settings):
        write("wrong.tsv", as_text(map(self.show, row) for row in rows))
        check, example, sentence = refute("wrong.tsv", *self.arguments, *settings)
        assert all(vertex in sentence for vertex in example)
        return check, [self.vertices[vertex] for vertex in example]

    def relabelled(self, old, new):
        return {vertex: new if label == old else label for vertex, label in self.labels.items()}


KINDS = ["numbers", "names", "bipartite", 21, 32, 45]


@pytest.mark.parametrize("kind", KINDS)
def test_right_results_pass(kind):
    graph = Graph(kind)
    wanted = run(*graph.arguments, "-o", "out.h5", "--ranks", 2)
    lines = export("out.h5").splitlines(keepends=True)
    random.Random(SEED).shuffle(lines)
    write("out.tsv", "".join(lines))
    for result, settings in itertools.product(["out.tsv", "out.h5"], SETTINGS):
        summary = verify(result, *graph.arguments, *settings)
        for key in ["vertices", "edges", "components", "largest", "vertex_kind"]:
            assert summary[key] == wanted[key]
    convert(*graph.arguments, "-o", "graph.h5")
    verify("out.h5", "graph.h5", *SPILLING)


@pytest.mark.parametrize("kind, settings", zip(KINDS, SETTINGS[::-1] * 2))
def test_each_wrong_result_has_its_counter_example(kind, settings):
    graph = Graph(kind)
    labels = graph.labels
    rows = list(labels.items())
    rng = random.Random(SEED)
    vertex, label = rng.choice([row for row in rows if row[0] != row[1]])
    other = rng.choice(sorted(set(labels.values()) - {label}))
    low, high = sorted([label, other])

    for lost in [vertex, rows[-1][0]]:
        assert graph.refute([row for row in rows if row[0] != lost], settings) == (
            "vertices", [lost])
    assert graph.refute([*rows, (vertex, label)], settings) == ("vertices", [vertex])
    for stranger in graph.strangers:
        assert graph.refute([*rows, (stranger, label)], settings) == ("vertices", [stranger])
        check, (member, named) = graph.refute(graph.relabelled(label, stranger).items(), settings)
        assert (check, labels[member], named) == ("labels", label, stranger)

    check, ends = graph.refute({**labels, vertex: other}.items(), settings)
    assert check == "edges" and vertex in ends and ends[0] != ends[1]
    assert ends in map(sorted, graph.edges)

    assert graph.refute(graph.relabelled(label, vertex).items(), settings) == (
        "labels", [label, vertex])
    assert graph.refute(graph.relabelled(other, vertex).items(), settings) == (
        "labels", [other, vertex])

    check, pair = graph.refute(graph.relabelled(high, low).items(), settings)
    assert check == "components" and sorted(map(labels.get, pair)) == [low, high]


def shapes(rng, n):
    side = int(n**0.5)
    return {
        "ordered path": [(i, i + 1) for i in range(n)],
        "star": [(n // 2, i) for i in range(n)],
        "tree": [(i // 2, i) for i in range(n)],
        "mesh": [(i, i + step) for i in range(n) for step in (1, side)],
        "dense": [(rng.randrange(side), rng.randrange(side)) for _ in range(n)],
        "hubs": [(rng.randrange(3), rng.randrange(n)) for _ in range(2 * n)],
        "cycles": [(rng.randrange(n), rng.randrange(n)) for _ in range(3 * n)]}


@pytest.mark.parametrize("shape", shapes(random.Random(), 1))
def test_contraction_tells_two_copies_of_a_shape_apart(shape):
    n = 20000
    edges = shapes(random.Random(SEED), n)[shape]
    write("one", as_text(edges))
    write("two", as_text((a + 2 * n, b + 2 * n) for a, b in edges))
    run("one", "two", "-o", "right.tsv")
    verify("right.tsv", "one", "two", *SETTINGS[2])
    ends = [edges[0][0], edges[0][0] + 2 * n]
    run("one", "two", write("bridge", as_text([ends])), "-o", "joined.tsv")
    check, pair, _ = refute("joined.tsv", "one", "two", *SPILLING)
    assert check == "components" and sorted(int(vertex) >= 2 * n for vertex in pair) == [0, 1]
    assert refute("right.tsv", "one", "two", "bridge", *SPILLING)[:2] == ("edges", words(*ends))


def test_tiny_graphs_get_the_right_verdict():
    rng = random.Random(SEED)
    for turn in range(int(os.environ.get("SKERRY_TEST_ROUNDS", 30))):
        ids = rng.choice([range(2), range(6), range(2**64 - 6, 2**64), "abcdef"])
        edges = [(rng.choice(ids), rng.choice(ids)) for _ in range(rng.randint(0, 6))]
        rows = labels_of(edges)
        if turn % 3:
            rows = labels_of([*edges[turn % 2:], (rng.choice(ids), rng.choice(ids))])
        files = [write("rows", as_text(rows.items())), write("edges", as_text(edges))]
        done = skerry("verify", *files, "--no-header", "--ranks", rng.choice([1, 2, 5]),
                      "--ids", "names" if ids == "abcdef" else "numbers", "--json")
        right = rows == labels_of(edges)
        assert (done.returncode, json.loads(done.stdout)["correct"]) == (not right, right)


def test_declared_vertices_need_rows():
    graph = [write("edges", "1 2\n"), "--vertices", write("list", "2\n7\n")]
    assert verify(write("rows", "1\t1\n2\t1\n7\t7\n"), *graph)["components"] == 2
    assert refute("rows", "edges")[:2] == ("vertices", ["7"])
    assert refute(write("rows", "1\t1\n2\t1\n"), *graph)[:2] == ("vertices", ["7"])
    assert refute(write("rows", "1\t1\n2\t1\n7\t1\n"), *graph)[0] == "components"


def test_names_are_taken_and_shown_byte_for_byte():
    names = [b" a b ", b"\xef\xbb\xbfmark", b'#"\\', b"\xff\xc3\xa9\xed\xa0\x80", b"x" * 8192]
    write("edges.csv", b"".join(b'"n%d","%s"\n' % (i, name.replace(b'"', b'""'))
                                for i, name in enumerate(names)))
    run("edges.csv", "--no-header", "-o", "out.tsv")
    verify("out.tsv", "edges.csv", "--no-header", "--ranks", 2)
    lines = Path("out.tsv").read_bytes().splitlines(keepends=True)
    verify(write("tabs.tsv", b"".join(lines).replace(b"\n", b"\t\n")), "edges.csv", "--no-header")
    for lost in lines:
        name = lost.split(b"\t")[0]
        if name[0] != ord("n"):
            write("short.tsv", b"".join(line for line in lines if line != lost))
            example = refute("short.tsv", "edges.csv", "--no-header")[1]
            assert name in [text.encode(errors="surrogateescape") for text in example]


def forge(path, pieces, piece_rows, **columns):
    """Replaces a table, with checksums that match. Underscores stand for slashes."""
    with h5py.File(path, "r+") as result:
        arrays = {name.replace("_", "/"): numpy.array(column, "u1" if name == "names" else "<u8")
                  for name, column in columns.items()}
        length = len(next(iter(arrays.values())))
        arrays[f"checksums/{pieces}"] = numpy.array([
            [min(piece_rows, length - at),
             *(xxhash.xxh3_64_intdigest(array[at:at + piece_rows].tobytes(), seed=at)
               for array in arrays.values())] for at in range(0, length, piece_rows)], "<u8")
        for name, array in arrays.items():
            del result[name]
            result[name] = array


@pytest.mark.parametrize("ranks", [1, 3])
def test_tables_and_attributes_must_agree_with_the_rows(ranks):
    write("edges", "1 2\n3 4\n4 5\n6 6\n")

    def sentence(pieces, **columns):
        run("edges", "-o", "out.h5")
        forge("out.h5", pieces, 1, **columns)
        check, _, text = refute("out.h5", "edges", "--ranks", ranks)
        assert check == "tables"
        return text

    assert "2 comes after 3" in sentence("labels", vertex=[1, 3, 2, 4, 5, 6],
                                         label=[1, 3, 1, 3, 3, 6])
    for labels, sizes, wanted in [([1, 3, 6], [2, 4, 1], "the label 3 a size of 4, not 3"),
                                  ([1, 6], [2, 1], "lacks the label 3"),
                                  ([1, 3, 4, 6], [2, 3, 1, 1], "lists 4, which is not a label"),
                                  ([1, 3, 3, 6], [2, 3, 3, 1], "3 comes after 3")]:
        assert wanted in sentence("components", components_label=labels, components_size=sizes)
    for name, truth in [("vertices", 6), ("components", 3), ("largest", 3)]:
        run("edges", "-o", "out.h5")
        with h5py.File("out.h5", "r+") as result:
            result.attrs.modify(name, 9)
        assert refute("out.h5", "edges", "--ranks", ranks) == (
            "tables", [], f"the attribute {name} is 9, but the rows make it {truth}")


def test_names_and_ids_must_agree():
    graph = [write("edges", "ann bob\ncy dorothea\n"), "--no-header", "--ranks", 3]
    run(*graph, "-o", "out.h5")
    text = export("out.h5").encode()
    for piece_bytes in [1, 3, 8, 9, 100]:
        forge("out.h5", "names", piece_bytes, names=list(text))
        verify("out.h5", *graph)
    forge("out.h5", "labels", 2, vertex=[0, 1, 2, 3], label=[0, 0, 2, 0])
    assert refute("out.h5", *graph)[2] == "/vertex and /label differ from /names at id 3"
    forge("out.h5", "names", 5, names=list(text.replace(b"bob\tann", b"bob\tcy")))
    assert refute("out.h5", *graph)[:2] == ("edges", ["ann", "bob"])
    forge("out.h5", "names", 5, names=list(text.replace(b"bob\t", b"bob ")))
    assert failure("out.h5", *graph).startswith("skerry: out.h5: in /names, expected a vertex")


@pytest.mark.parametrize("k, options", [
    (21, ["--min-count", 2]), (21, ["--links", "overlap"]), (45, ["--link-mates"])])
def test_options_that_shape_the_graph_are_heeded(k, options):
    reads = simulate_reads(60, 100)
    graph = [write("reads.fa", fasta([*reads, "A" * k + "N" + "A" * (k - 1) + "C", "ACGT"])),
             "-k", k, *SPILLING]
    run(*graph, *options, "-o", "out.h5")
    verify("out.h5", *graph, *options)
    refute("out.h5", *graph)


def test_result_of_other_options_is_refused():
    reads = write("reads.fa", fasta(simulate_reads(5, 60)))
    run(reads, "-k", 21, "-o", "out.h5")
    write("out.tsv", export("out.h5"))
    for options, kind in [(["-k19"], "canonical 19"), (["-k21", "--no-canonical"], "stranded 21")]:
        check, _, sentence = refute("out.h5", reads, *options)
        assert check == "vertices" and f"canonical 21-mers, but the graph has {kind}" in sentence
    assert "out.tsv:1: " in failure("out.tsv", reads, "-k", 19)
    assert "another -k" in failure("out.tsv", reads, "-k", 40)
    run(write("edges", "9 10\n"), "--ids", "names", "-o", "out.h5")
    assert "it has names, but the graph has integer ids" in refute("out.h5", "edges")[2]


def test_other_count_of_edges_is_only_noted():
    run(write("edges", "1 2\n"), "-o", "out.h5")
    done = skerry("verify", "out.h5", "edges", "edges")
    assert done.returncode == 0 and done.stdout.startswith("result       correct\n")
    assert "out.h5: made from 1 edges; these inputs have 2" in done.stderr


def test_released_results_pass():
    assert verify(DATA / "result-v1.h5", DATA / "result-v1.txt")["vertices"] > 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_text_may_be_compressed_or_piped_and_a_bad_line_is_located(ranks):
    edges = random_edges(5000)
    graph = [write("edges", as_text(edges)), "--ranks", ranks]
    text = table_of(edges)
    verify(write("rows.gz", gzip.compress(text.encode())), *graph)
    verify(write("rows", (text + "\n").replace("\n", "\r\n").encode("utf-16")), *graph)
    verify(write("rows", as_text(map('"{}"'.format, row) for row in labels_of(edges).items())),
           *graph)
    piped = subprocess.run(words(SKERRY, "verify", "-", *graph), input=text.encode(),
                           capture_output=True, timeout=PATIENCE_SECONDS)
    assert piped.returncode == 0, piped.stderr

    lines = text.splitlines(keepends=True)
    for bad, cause in [("7\n", "a vertex and a label"), ("7\t8\t9\n", "a vertex and a label"),
                       ("7\t-1\n", '"-1" is not one'), (f"{2**64}\t1\n", "is not one")]:
        write("rows", "".join([*lines[:3000], bad, *lines[3000:], "bad again\n"]))
        message = failure("rows", *graph)
        assert message.startswith("skerry: rows:3001: ") and cause in message


def test_arguments_are_checked_before_the_graph_is_read():
    os.mkfifo("endless")
    assert "needs a result and its inputs" in failure("endless", status=2)
    assert "needs a result" in failure("--input-list", write("list", "a\nb\n"), status=2)
    assert "absent.h5: cannot open" in failure("absent.h5", "endless", "--ranks", 2)
    assert "not a result" in failure(DATA / "graph-v1-names.h5", "endless", "--ranks", 2)
    verify("--input-list", write("list", write("edges", "1 2\n")), write("rows", "1\t1\n2\t1\n"))
    assert "skerry verify result.h5 edges.txt" in skerry("verify", "--help").stdout


def damaged_copies(whole, rng, flips):
    """Of an HDF5 file, much is padding; so bytes that are not zero are flipped more often."""
    used = [at for at, byte in enumerate(whole) if byte]
    for at in rng.sample(used, flips) + rng.sample(range(len(whole)), flips // 4):
        yield whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1:]
    for length in [8, len(whole) - 1, *rng.sample(range(len(whole)), flips // 8)]:
        yield whole[:length]


@pytest.mark.parametrize("kind", ["numbers", "names"])
def test_damage_gives_an_error_that_names_the_file_or_the_right_answer(kind):
    rng = random.Random(SEED)
    flips = int(os.environ.get("SKERRY_TEST_ROUNDS", 16))
    write("edges", as_text(random_edges(60)))
    convert("edges", "--ids", kind, "-o", "graph.h5")
    run("graph.h5", "-o", "result.h5")
    text = export("result.h5")

    def passes(name, *arguments):
        done = skerry(*arguments)
        assert done.returncode in (0, 1)
        assert done.returncode == 0 or name in done.stderr.splitlines()[-1]
        return done.returncode == 0

    for content in damaged_copies(Path("graph.h5").read_bytes(), rng, flips):
        sound = passes("bad.h5", "run", write("bad.h5", content), "-o", "out.tsv")
        assert not sound or Path("out.tsv").read_text() == text
        assert passes("bad.h5", "verify", "result.h5", "bad.h5") == sound
    for content in damaged_copies(Path("result.h5").read_bytes(), rng, flips):
        sound = passes("bad.h5", "export", write("bad.h5", content))
        assert not sound or export("bad.h5") == text
        assert passes("bad.h5", "verify", "bad.h5", "graph.h5") <= sound
    for content in damaged_copies(text.encode(), rng, flips):
        assert (not passes("bad.tsv", "verify", write("bad.tsv", content), "graph.h5")
                or content.split() == text.encode().split())


def test_few_descriptors_do_and_a_signal_stops_it_cleanly():
    graph = [*generate("contigs", 1e5), *SPILLING, "--scratch", "scratch"]
    run(*graph, "-o", "out.h5")
    summary = verify("out.h5", *graph,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert summary["spilled_bytes"] > 0
    with started("out.h5", *graph, command="verify", hold="*] checking edges*") as job:
        wait_for_hold(job)
        job.send_signal(signal.SIGTERM)
        output, rest = job.communicate(timeout=PATIENCE_SECONDS)
    assert (job.returncode, output) == (75, "") and "stopped while" in rest
    assert os.listdir("scratch") == []
