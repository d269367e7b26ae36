"""The ways in which extract chooses, what it does with --vertices, and the bases of components."""
import gzip
import os
import random
from collections import Counter
from pathlib import Path

import pytest
from kmers import fasta
from support import (DATA, SPILLING, as_text, labels_of, random_edges, run, skerry, summary_of,
                     write)


def extract(*arguments):
    return summary_of("extract", "result.h5", *arguments)


def solve(*arguments):
    run(*arguments, "-o", "result.h5")


def text_of(path):
    content = Path(path).read_bytes()
    return (gzip.decompress(content) if str(path).endswith(".gz") else content).decode()


def graph(named):
    edges = random_edges(4000) + [(2**64 - 1, 0)]
    edges = [(f"p{a}", f"p{b}") for a, b in edges] if named else edges
    labels = labels_of(edges)
    return edges, labels, Counter(labels.values())


@pytest.mark.parametrize("named", [False, True])
def test_choices_narrow_each_other(named):
    edges, labels, sizes = graph(named)
    solve(write("edges", as_text(edges)))
    largest = min(sizes, key=lambda label: (-sizes[label], label))
    vertices = [largest, edges[-1][0], *(b for _, b in edges[:30])]
    named_labels = {labels[vertex] for vertex in vertices}
    components = [word for vertex in vertices for word in ["--component", vertex]]
    for choice, test in [
            (["--without-largest"], lambda label: label != largest),
            (["--max-size", 3], lambda label: sizes[label] <= 3),
            (components, lambda label: label in named_labels),
            ([*components, "--without-largest", "--min-size", 3, "--max-size", 10000],
             lambda label: label in named_labels - {largest} and sizes[label] >= 3)]:
        extract("edges", *choice, "-o", "out", *SPILLING)
        assert text_of("out") == as_text(edge for edge in edges if test(labels[edge[0]])) != ""
    extract("edges", *components, "--max-size", 5, "--bins", 40, "-o", "bins")
    assert sorted(filter(None, map(text_of, Path("bins").glob("bin-*")))) == sorted(
        as_text(edge for edge in edges if labels[edge[0]] == label)
        for label in named_labels if sizes[label] <= 5)


def test_each_family_gets_its_sequences():
    edges, labels, _ = graph(named=True)
    labels.update((f"lone{i}", f"lone{i}") for i in range(50))
    rng = random.Random(1)
    records = {name: fasta(["".join(rng.choices("MKVLW", k=90))], [f"{name} a protein"])
               for name in rng.sample(list(labels), len(labels))}
    write("proteins.faa.gz", gzip.compress("".join(records.values()).encode()))
    inputs = [write("hits.tsv", as_text(edges)), "--vertices", "proteins.faa.gz",
              "--vertices", write("table", "lone1\n")]
    solve(*inputs)

    def family(*wanted):
        return "".join(record for name, record in records.items() if labels[name] in wanted)

    summary = extract(*inputs, "--bins", 3, "-o", "bins", *SPILLING)
    assert [summary[key] for key in ["records", "sequences", "files"]] == [
        len(edges), len(records), 6]
    assert text_of("bins/manifest.tsv").endswith("\tbin-2.tsv,bin-2.vertices.faa.gz\n")
    found = []
    for i in range(3):
        text = text_of(f"bins/bin-{i}.vertices.faa.gz")
        own = {labels[line[1:].split()[0]] for line in text.splitlines() if line[0] == ">"}
        assert text == family(*own)
        assert text_of(f"bins/bin-{i}.tsv") == as_text(e for e in edges if labels[e[0]] in own)
        found += own
    assert sorted(found) == sorted(set(labels.values()))

    vertex = edges[0][0]
    extract(*inputs, "--vertices", write("new.fa", ">stranger\nMK\n"), "--component", vertex,
            "-o", "one.tsv")
    assert text_of("one.vertices.faa.gz") == family(labels[vertex])
    assert text_of("one.unplaced.vertices.faa.gz") == ">stranger\nMK\n"
    assert not os.path.exists("one.unplaced.tsv")
    extract("--vertices", "proteins.faa.gz", "--component", "lone7", "-o", "lone.faa")
    assert text_of("lone.faa") == records["lone7"]


def ball(edges, vertex, radius):
    near = {vertex}
    for _ in range(radius):
        near |= {end for edge in edges if not near.isdisjoint(edge) for end in edge}
    return near


def among(edges, vertices):
    return [edge for edge in edges if vertices.issuperset(edge)]


def ring(named):
    """One component of large diameter, with chords, beside many small ones."""
    rng = random.Random(2)
    edges = [(i, (i + step) % 3000) for i in range(3000) for step in [1, rng.randint(2, 90)]]
    edges += random_edges(1000)
    return [(f"p{a}", f"p{b}") for a, b in edges] if named else edges


@pytest.mark.parametrize("named", [False, True])
def test_around_copies_the_edges_and_sequences_within_the_radius(named):
    edges = ring(named)
    names = list(labels_of(edges))
    inputs = [write("edges", as_text(edges)), "--vertices",
              write("all.fa", fasta(["MK"] * len(names), names))]
    solve(*inputs)
    summary_of("convert", "edges", "-o", "graph.h5")
    for radius, source, options in [(1, "edges", []), (4, "edges", ["--radius", 4, *SPILLING]),
                                    (4, "graph.h5", ["--radius", 4, *SPILLING])]:
        near = ball(edges, edges[500][0], radius)
        summary = extract(source, *inputs[1:], "--around", edges[500][0], *options, "-o", "out.tsv")
        assert sorted(text_of("out.tsv").splitlines()) == sorted(
            as_text(among(edges, near) + [(v, v) for v in near if source != "edges"]).splitlines())
        assert text_of("out.vertices.fa") == fasta(["MK"] * len(near), sorted(near))
        assert (summary["records"], summary["files"], summary["warnings"]) == (len(edges), 2, [])


def test_around_takes_the_records_of_near_segments_and_the_reads_of_near_kmers():
    solve(DATA / "formats/unitigs.fa")
    extract(DATA / "formats/unitigs.fa", "--around", 3, "-o", "out")
    assert [line.split()[0] for line in text_of("out").splitlines()[::2]] == [">2", ">3"]
    solve(write("in.gfa", "S 1 A\nS 2 C\nS 3 G\nL 1 + 2 + 0M\nL 2 + 3 + 0M\nP p 1+,2+ *\n"
                          "P q 1+,2+,3+ *\n"))
    extract("in.gfa", "--around", 1, "-o", "out.gfa")
    assert text_of("out.gfa") == "S 1 A\nS 2 C\nL 1 + 2 + 0M\nP p 1+,2+ *\n"
    reads = ["AACCGT", "ACCGTAGG", "CGTAGGA", "TTTTTG"]
    solve(write("reads", fasta(reads)), "-k", 5)
    extract("reads", "--around", "AACCG", "-o", "out")
    assert text_of("out") == fasta(reads[:2])


@pytest.mark.parametrize("named", [False, True])
def test_a_stored_graph_is_written_as_convert_would(named):
    edges, labels, sizes = graph(named)
    lone = "p7" if named else 7
    summary_of("convert", write("edges", as_text(edges)), "--vertices", write("lone", f"{lone}\n"),
               "-o", "graph.h5")
    solve("graph.h5")
    small = {vertex: label for vertex, label in labels.items() if sizes[label] <= 4}
    summary = extract("graph.h5", "--max-size", 4, "-o", "small.h5", "--ranks", 3,
                      "--buffer", "64K")
    assert summary["extracted"] == len(among(edges, set(small)))
    assert summary_of("info", "small.h5")["vertices"] == len(small) + 1
    run("small.h5", "-o", "small.tsv")
    assert text_of("small.tsv") == as_text(sorted({**small, lone: lone}.items()))

    large = {vertex for vertex, label in labels.items() if sizes[label] >= 9}
    extract("graph.h5", "--min-size", 9, "-o", "large.tsv", "--ranks", 1)
    assert text_of("large.tsv") == as_text(among(edges, large))
    extract("graph.h5", "--min-size", 9, "-o", "large.mtx", *SPILLING)
    assert text_of("large.mtx.names").split() == list(map(str, sorted(large)))


def test_formats_without_records_give_their_graph():
    solve(write("in", "p edge 5 2\ne 1 2\ne 4 2\n"))
    extract("in", "--without-largest", "-o", "out.csv")
    assert text_of("out.csv") == "3,3\n5,5\n"


@pytest.mark.parametrize("content, cause", [
    ("1 2\n2 9\n", '"9", which is not a vertex'), ("2 5\n", "joins two components"),
    ("a b\n", "it has integer ids, but the inputs have names")])
def test_another_stored_graph_is_refused(content, cause):
    solve(write("in", "1 2\n5 6\n"))
    summary_of("convert", write("in", content), "-o", "graph.h5")
    done = skerry("extract", "result.h5", "graph.h5", "--largest", "-o", "out.h5")
    assert done.returncode == 1 and cause in done.stderr
    assert sorted(os.listdir()) == ["graph.h5", "in", "result.h5"]


def test_kmers_without_counts_are_records():
    solve(write("list", "GGGGGA\nAACGTC\nACGTCA\n"))
    assert extract("list", "--largest", "-o", "out")["records"] == 3
    assert text_of("out") == "AACGTC\nACGTCA\n"


@pytest.mark.parametrize("arguments, status, cause", [
    (["in", "--largest", "--without-largest"], 2, "needs one of"),
    (["in", "--around", 1, "--bins", 2], 2, "needs one of"),
    (["in", "--largest", "--radius", 2], 2, "needs --around"),
    (["in", "--around", 9], 1, '"9" is not among'),
    (["in", "--min-size", 3, "--max-size", 2], 2, "below --min-size"),
    (["in", "--component", 1, "--component", 9], 1, '"9" is not among'),
    (["--vertices", "in", "--largest"], 1, "give the inputs too")])
def test_bad_choices_are_refused(arguments, status, cause):
    solve(write("in", "1 2\n"))
    done = skerry("extract", "result.h5", *arguments, "-o", "out")
    assert done.returncode == status and cause in done.stderr
    assert sorted(os.listdir()) == ["in", "result.h5"]


def sizes_of(*arguments):
    done = skerry("export", "result.h5", "--sizes", *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name, bases", [
    ("unitigs.fa", [9, 2, 4]), ("graph.fastg", [9, 2, 1]), ("graph1.gfa", [5, 2, 1]),
    ("graph2.gfa", [22, 18, 9]), ("LastGraph", [18, 12, 6])])
def test_sizes_have_bases_in_each_format(name, bases):
    solve(DATA / "formats" / name)
    assert sizes_of("--csv", "--bases", DATA / "formats" / name) == (
        "label,size,bases\n1,3,{}\n4,2,{}\n6,1,{}\n".format(*bases))


@pytest.mark.parametrize("named", [False, True])
def test_bases_follow_the_released_columns(named):
    edges, labels, _ = graph(named)
    lengths = {vertex: 1 + i % 97 if i else 1200000 for i, vertex in enumerate(labels)}
    lines = [f"S\t{vertex}\t" + ("A" * length if length % 2 == 0 else f"*\tDP:f:1\tLN:i:{length}")
             for vertex, length in lengths.items()]
    write("a.gfa", "\n".join(lines[:999] + [f"L\t{a}\t+\t{b}\t-\t0M" for a, b in edges]))
    solve("a.gfa", write("b.gfa", "\n".join(lines[999:])))
    bases = Counter()
    for vertex, length in lengths.items():
        bases[str(labels[vertex])] += length
    assert sizes_of("--bases", "a.gfa", "--bases", "b.gfa", "--min-size", 3,
                    "--buffer", "64K").splitlines() == [
        f"{line}\t{bases[line.split()[0]]}" for line in sizes_of("--min-size", 3).splitlines()]


@pytest.mark.parametrize("content, status, cause", [
    ("S\t1\tAC\n", 0, "1 of the 2 segments have no record or no length"),
    ("S\t9\tAC\n", 1, 'the segment "9" is not among'), ("S\t1\tAC\nS\t2\n", 1, "other:2: a seg"),
    ("1 2\n", 1, "--bases takes GFA")])
def test_bases_of_another_graph_are_noticed(content, status, cause):
    solve(write("in", "1 2\n"))
    done = skerry("export", "result.h5", "--sizes", "--bases", write("other", content))
    assert done.returncode == status and cause in done.stderr
