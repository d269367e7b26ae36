"""path against SciPy's shortest paths, and each edge against the place that is given for it."""
import gzip
import os
import random
import subprocess
from pathlib import Path

import h5py
import kmers
import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path
from support import (PATIENCE_SECONDS, SKERRY, as_text, convert, random_names, run, skerry,
                     summary_of, words, write)

SEED = int(os.environ.get("SKERRY_TEST_SEED", 1))
TINY = ["--buffer", "64K"]  # holds a component of about 2,000 vertices


def distances(edges, source):
    """From one vertex to all that it reaches. Vertices are strings."""
    names = sorted({str(end) for edge in edges for end in edge[:2]})
    index = {name: i for i, name in enumerate(names)}
    ends = np.array([[index[str(end)] for end in edge[:2]] for edge in edges]).T
    graph = coo_matrix((np.ones(len(edges)), ends), shape=(len(names),) * 2).tocsr()
    found = shortest_path(graph, directed=False, unweighted=True, indices=index[str(source)])
    return {name: int(length) for name, length in zip(names, found) if np.isfinite(length)}


def farthest(edges, source):
    reached = distances(edges, source)
    target = max(reached, key=reached.get)
    return str(source), target, reached[target]


def find(source, target, length, *arguments):
    """Returns the summary, with the ends of each step, of a path that must have this length."""
    found = summary_of("path", "result.h5", source, target, *arguments)
    assert (found["connected"], found["length"], found["warnings"]) == (True, length, [])
    assert len(found["steps"]) == length == len(found["path"]) - 1
    for step, ends in zip(found["steps"], zip(found["path"], found["path"][1:])):
        step["ends"] = set(ends)
    return found


def lines_of(name):
    data = Path(name).read_bytes()
    return (gzip.decompress(data) if name.endswith(".gz") else data).decode().split("\n")


def check_rows(found, ends_of=lambda line: line.split()[:2]):
    """Returns the lines of the steps, which must hold their ends."""
    files = {name: lines_of(name) for name in {step["file"] for step in found["steps"]}}
    lines = [files[step["file"]][step["line"] - 1] for step in found["steps"]]
    assert [step["ends"] <= set(ends_of(line)) for step, line in zip(found["steps"], lines)] == [
        True] * len(lines)
    return lines


def tangle(vertices, extra, rng, ids=None):
    """A random tree with a hub, and further edges, loops and repeats; and some lone edges."""
    ids = ids or rng.sample(range(1 << 40), vertices + 200)
    edges = [(ids[i], ids[rng.randrange(i) if i % 5 else 3]) for i in range(1, vertices)]
    edges += [(ids[rng.randrange(vertices)], ids[rng.randrange(vertices)]) for _ in range(extra)]
    edges += [edge[::-1] for edge in rng.sample(edges, vertices // 4)] + [(ids[0], ids[0])]
    edges += list(zip(ids[vertices::2], ids[vertices + 1::2]))
    rng.shuffle(edges)
    return edges, ids[vertices - 1]


def commented(edges, rng):
    return "".join(f"{a}\t{b}\n" + rng.choice([""] * 50 + ["\n", "# note\n"]) for a, b in edges)


@pytest.mark.parametrize("ranks, vertices", [(1, 12000), (2, 12000), (3, 12000), (3, 700)])
def test_paths_are_shortest_in_memory_and_in_passes(ranks, vertices):
    rng = random.Random(SEED * 10 + ranks)
    edges, source = tangle(vertices, vertices // 3, rng)
    edges += [(1 << 50 | i, 1 << 51 | i) for i in range(8000)]
    rng.shuffle(edges)
    write("a.txt", commented(edges[1000:], rng))
    write("b.txt.gz", gzip.compress(commented(edges[:1000], rng).encode()))
    run("a.txt", "b.txt.gz", "-o", "result.h5")
    reached = distances(edges, source)
    most = max(reached.values())
    for length in most, most - 1:  # the two ends meet in an edge, or in a vertex
        target = rng.choice([vertex for vertex in reached if reached[vertex] == length])
        found = find(source, target, length, "a.txt", "b.txt.gz", "--ranks", ranks, *TINY)
        assert (found["path"][0], found["path"][-1]) == (str(source), target)
        assert found["passes"] == (0 if vertices == 700 else (length + 1) // 2)
        assert found["spilled_bytes"] > 0
        check_rows(found)


def test_a_component_that_fits_may_have_any_length_and_any_number_of_repeats():
    rng = random.Random(SEED)
    ids = rng.sample(range(1 << 62), 1500)
    edges = list(zip(ids, ids[1:])) * 30
    rng.shuffle(edges)
    run(write("chain.txt", as_text(edges)), "-o", "result.h5")
    found = find(ids[0], ids[-1], 1499, "chain.txt", "--ranks", 2, "--max-length", 5, *TINY)
    assert (found["path"], found["passes"]) == (words(*ids), 0)
    first = {frozenset(words(*edge)): len(edges) - i for i, edge in enumerate(edges[::-1])}
    assert [step["line"] for step in found["steps"]] == [
        first[frozenset(step["ends"])] for step in found["steps"]]


def test_few_vertices_with_too_many_edges_are_searched_in_passes():
    rng = random.Random(SEED)
    edges = [(i, i + rng.randint(1, 60)) for i in range(600) for _ in range(40)]
    run(write("dense.txt", as_text(edges)), "-o", "result.h5")
    found = find(*farthest(edges, 0), "dense.txt", "--ranks", 2, *TINY)
    assert found["passes"] > 0
    check_rows(found)


@pytest.mark.parametrize("length", [7, 8])
def test_passes_stop_at_the_greatest_length(length):
    run(write("chain.txt", as_text((i, i + 1) for i in range(9000))), "-o", "result.h5")
    request = ["result.h5", 100, 100 + length, "chain.txt", *TINY, "--max-length"]
    assert summary_of("path", *request, length)["length"] == length
    found = summary_of("path", *request, length - 1)
    assert (found["connected"], found["path"], found["max_length_reached"]) == (True, [], True)
    assert f"reached --max-length {length - 1}" in skerry("path", *request, length - 1).stdout


@pytest.mark.parametrize("ranks, vertices", [(1, 500), (3, 6000)])
def test_names_with_weights_and_the_bounds_of_the_result(ranks, vertices):
    rng = random.Random(SEED + ranks)
    names = list(dict.fromkeys(random_names(2 * vertices + 1000)))[:vertices + 200]
    edges, source = tangle(vertices, vertices // 3, rng, names)
    rows = [(*edge, rng.randint(500, 999) / 1000) for edge in edges]
    rows += [(*rng.sample(names, 2), 0.25) for _ in edges] + [(*edge, 0.4) for edge in edges]
    rng.shuffle(rows)
    write("hits.tsv", "query\ttarget\tnote\tper cent\n" +
          "".join(f"{a}\t{b}\tx\t{weight}\n" for a, b, weight in rows))
    run("hits.tsv", "--weight-column", "per cent", "--min-weight", 0.5, "--vertices",
        write("all.txt", "aaa\nzzz\n"), "-o", "result.h5")
    found = find(*farthest(edges, source), "hits.tsv", "--ranks", ranks, *TINY)
    weights = [float(line.split()[3]) for line in check_rows(found)]
    assert [step["weight"] for step in found["steps"]] == weights and min(weights) >= 0.5


def test_the_text_has_an_edge_a_line():
    write("a.csv", "source,target,weight\nann,bob,0.1\n-5,bob,1e-30\n")
    run("a.csv", write("b.txt", "cy -5 friend\nann x friend\n"), "-o", "result.h5")
    assert skerry("path", "result.h5", "ann", "cy", "a.csv", "b.txt").stdout == (
        "ann\tbob\ta.csv:2\t0.1\nbob\t-5\ta.csv:3\t1e-30\n-5\tcy\tb.txt:1\n")
    done = subprocess.run(words(SKERRY, "path", "result.h5", -5, "cy", "a.csv", "-", "--ranks", 2),
                          input=Path("b.txt").read_bytes(), capture_output=True,
                          timeout=PATIENCE_SECONDS)
    assert done.stdout == b"-5\tcy\tstdin:1\n"


def matrix_market(edges, count):
    return (f"%%MatrixMarket matrix coordinate real general\n{count} {count} {len(edges)}\n" +
            "".join(f"{a} {b} {a + b}\n" for a, b in edges))


def neighbours(edges, count):
    lists = {vertex: [] for vertex in range(1, count + 1)}
    for a, b in edges:
        lists[a].append(b)
        lists[b].append(a)
    return lists.items()


def unitigs(edges, count):
    return "".join(f">{a} LN:i:8 {' '.join(f'L:+:{b}:-' for b in others)}\nACGT\nACGT\n"
                   for a, others in neighbours(edges, count))


FORMATS = {
    "mtx": (matrix_market, True),
    "dimacs": (lambda edges, count: f"p sp {count} {len(edges)}\n" + "".join(
        f"a {a} {b} {a + b}\n" for a, b in edges), True),
    "metis": (lambda edges, count: f"{count} {len(edges)} 1\n" + "".join(
        "".join(f"{b} {a + b} " for b in others) + "\n"
        for a, others in neighbours(edges, count)), True),
    "adjacency": (lambda edges, count: "".join(
        " ".join(words(a, *others)) + "\n" for a, others in neighbours(edges, count)), False),
    "gfa": (lambda edges, count: "".join(f"S\t{a + 1}\t*\n" for a in range(count)) + "".join(
        f"L\t{a}\t+\t{b}\t-\t0M\n" for a, b in edges), False),
    "unitigs": (unitigs, False)}


@pytest.mark.parametrize("name", FORMATS)
def test_lines_are_counted_across_ranks_in_other_formats(name):
    rng = random.Random(SEED)
    count = 20000
    ids = rng.sample(range(1, count + 1), count)
    edges = [(ids[i], ids[i - rng.randint(1, min(i, 200))]) for i in range(1, count)]
    as_file, has_weights = FORMATS[name]
    graph = [write("graph", as_file(edges, count)), "--format", name]
    run(*graph, "-o", "result.h5")
    found = find(*farthest(edges, ids[-1]), *graph, "--ranks", 3)
    lines = lines_of("graph")
    for step in found["steps"]:
        named = lines[step["line"] - 1].replace(":", " ").replace(">", " ").split()
        assert step["ends"] <= {*named, *words(*[step["line"] - 1] * (name == "metis"))}
        assert step["weight"] == (sum(map(int, step["ends"])) if has_weights else None)


@pytest.mark.parametrize("kind", ["u32", "u64", "npy"])
def test_binary_files_have_records(kind):
    rng = random.Random(SEED)
    edges, source = tangle(20000, 100, rng, rng.sample(range(1 << 32), 20200))
    array = np.array(edges, "<u4" if kind == "u32" else "<u8")
    with open("pairs", "wb") as file:
        np.save(file, array) if kind == "npy" else array.tofile(file)
    graph = ["pairs", "--format", kind]
    run(*graph, "-o", "result.h5")
    for step in find(*farthest(edges, source), *graph, "--ranks", 3)["steps"]:
        assert step["ends"] == set(words(*edges[step["record"] - 1]))


def stored_edges(name):
    with h5py.File(name) as file:
        names = file["names"][:].tobytes().decode().split("\n") if "names" in file else None
        return [{names[end] if names else str(end) for end in edge}
                for edge in file["edges"][:].tolist()]


@pytest.mark.parametrize("kinds", [["numbers"], ["names", "numbers", "names"]], ids=str)
def test_stored_graphs_have_records(kinds):
    edges, source = tangle(40000, 100, random.Random(SEED))
    files = [f"part{i}.h5" for i in range(len(kinds))]
    for i, kind in enumerate(kinds):
        convert(write("part", as_text(edges[i::len(kinds)])), "--ids", kind, "-o", files[i])
    run(*files, "-o", "result.h5")
    stored = {name: stored_edges(name) for name in files}
    for step in find(*farthest(edges, source), *files, "--ranks", 2)["steps"]:
        assert step["ends"] == stored[step["file"]][step["record"] - 1]


@pytest.mark.parametrize("ids", ["numbers", "names"])
def test_a_stored_graph_is_read_under_the_bounds_of_the_result(ids):
    rng = random.Random(SEED)
    edges, source = tangle(3000, 100, rng)
    rows = [(*edge, 0.1) for edge in edges] + [(a, a + 1, 0.2) for a, _ in edges]
    rows += [(*edge, rng.randint(50, 99) / 100) for edge in edges]
    write("rows", "".join(f"{a} {b} {weight}\n" for a, b, weight in rows))
    convert("rows", "--ids", ids, "--keep-weights", "--ranks", 1, "-o", "graph.h5")
    run("graph.h5", "--min-weight", 0.5, "-o", "result.h5")
    for step in find(*farthest(edges, source), "graph.h5", "--ranks", 2)["steps"]:
        *ends, weight = rows[step["record"] - 1]
        assert (step["ends"], step["weight"]) == (set(words(*ends)), weight) and weight >= 0.5


def test_stored_counts_are_read_under_the_bounds_of_the_result():
    genome, reads = genome_reads(random.Random(SEED))
    convert(write("reads.fq", kmers.fastq(reads)), "-k", 21, "--keep-counts", "-o", "graph.h5")
    run("graph.h5", "--min-count", 5, "-o", "result.h5")
    ends = farthest(kmers.graph_of(reads, 21, min_count=5), kmers.canonical(genome[500:521]))
    assert min(step["weight"] for step in find(*ends, "graph.h5")["steps"]) >= 5


def genome_reads(rng):
    genome = "".join(rng.choices("ACGT", k=3000))
    reads = []
    for _ in range(2400):
        start = rng.randrange(len(genome) - 100)
        read = list(genome[start:start + 100])
        read[rng.randrange(100)] = rng.choice("ACGTN")
        reads.append(rng.choice([str, kmers.twin, str.lower])("".join(read)))
    return genome, reads


@pytest.mark.parametrize("k, ranks, options, rules", [
    (21, 3, ["--min-count", 3], {"min_count": 3}),
    (41, 2, ["--min-count", 2, "--links", "overlap"], {"min_count": 2, "links": "overlap"}),
    (15, 1, ["--no-canonical"], {"name": str}),
    (21, 1, ["--link-mates"], {"mates": True}),
    (21, 2, ["--link-mates", "--min-count", 3], {"mates": True, "min_count": 3})])
def test_reads_are_seen_as_the_run_saw_them(k, ranks, options, rules):
    genome, reads = genome_reads(random.Random(SEED + k))
    name = rules.get("name", kmers.canonical)
    files = [write(f"reads_{i + 1}.fq", kmers.fastq(reads[i::2])) for i in range(2)]
    run(*files, "-k", k, *options, "-o", "result.h5")
    source, target, length = farthest(kmers.graph_of(reads, k, **rules), name(genome[500:500 + k]))
    typed = source if "name" in rules else kmers.twin(source).lower()
    found = find(typed, target, length, *files, "--ranks", ranks, "--buffer", "1M")
    assert (found["path"][0], found["path"][-1]) == (source, target)
    texts = {file: lines_of(file) for file in files}
    for step in found["steps"]:
        held = [kmers.runs_of(texts[file][step["line"] - 1], k, name)
                for file in (step["file"], files[1])]
        if "link" not in step:
            assert step["ends"] in [set(pair) for run in held[0] for pair in zip(run, run[1:])]
        elif step["link"] == "mates":
            assert all(step["ends"] & set(sum(runs, [])) for runs in held)
            assert "min_count" in rules or step["ends"] == {sum(runs, [])[0] for runs in held}
        else:
            assert rules["links"] == step["link"] and step["ends"] & set(sum(held[0], []))
    assert any(step.get("link") == "mates" for step in found["steps"]) == ("mates" in rules)


def test_alignments_have_records():
    rng = random.Random(SEED)
    genome = "".join(rng.choices("ACGT", k=900))
    reads = [genome[i:i + 100] for i in range(0, 801, 50)]
    reads += ["".join(rng.choices("ACGT", k=100)) for _ in range(9000)]
    rng.shuffle(reads)
    write("reads.sam", "@HD\tVN:1.6\n" + "".join(
        f"r{i}\t4\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\n" for i, read in enumerate(reads)))
    subprocess.run(["samtools", "view", "-o", "reads.bam", "reads.sam"], check=True)
    run("reads.bam", "-k", 31, "-o", "result.h5")
    for step in find(genome[:31], genome[-31:], 869, "reads.bam", "--ranks", 3)["steps"]:
        assert step["ends"] <= set(kmers.runs_of(reads[step["record"] - 1], 31)[0])


def test_a_database_of_kmc_has_the_records_of_its_dump():
    genome, reads = genome_reads(random.Random(SEED))
    write("reads.fq", kmers.fastq(reads))
    for command in ["kmc -k22 -ci1 -t1 -m2 -n64 reads.fq db .", "kmc_dump db dump.txt"]:
        subprocess.run(command.split(), check=True, capture_output=True)
    rows = [line.split() for line in lines_of("dump.txt")[:-1]]
    edges = [kmers.runs_of(kmer, 21)[0] for kmer, count in rows if int(count) >= 3]
    run("db.kmc_suf", "--min-count", 3, "-o", "result.h5")
    for step in find(*farthest(edges, edges[0][0]), "db.kmc_suf", "--ranks", 2)["steps"]:
        kmer, count = rows[step["record"] - 1]
        assert (step["ends"], step["weight"]) == (set(kmers.runs_of(kmer, 21)[0]), int(count))


@pytest.mark.parametrize("k", [20, 21])
def test_a_dump_gives_its_counts_as_weights(k):
    rng = random.Random(SEED)
    genome = "".join(rng.choices("ACGT", k=900))
    rows = [(kmers.canonical(genome[i:i + 21]), rng.randint(2, 99)) for i in range(880)]
    rows += [("".join(rng.choices("ACGT", k=21)), 1) for _ in range(20000)]
    rng.shuffle(rows)
    run(write("dump.txt", as_text(rows)), "-k", k, "--min-count", 2, "-o", "result.h5")
    found = find(genome[:k], genome[-k:], 900 - k, "dump.txt", "--ranks", 2)
    for step, second in zip(found["steps"], found["path"][1:]):
        kmer, count = rows[step["line"] - 1]
        assert set(kmers.runs_of(kmer, k)[0]) == (step["ends"] if k == 20 else {second})
        assert (step["weight"], step.get("link")) == (count, None if k == 20 else "overlap")


def test_the_result_alone_answers_for_two_components_or_one_vertex():
    run(write("edges.txt", "1 2\n3 4\n"), "-o", "result.h5")
    found = summary_of("path", "result.h5", 2, 4, "gone.txt", "--ranks", 2)
    assert (found["connected"], found["path"], found["length"]) == (False, [], None)
    done = skerry("path", "result.h5", 2, 4, "gone.txt")
    assert done.stdout == "2 and 4 are not connected: their labels are 1 and 3\n"
    found = summary_of("path", "result.h5", 2, 2, "gone.txt")
    assert (found["connected"], found["path"], found["steps"]) == (True, ["2"], [])


def test_other_vertices_and_inputs_get_a_message():
    run(write("edges.txt", "1 2\n2 3\n5 6\n"), "-o", "result.h5")
    for arguments, other, status, message in [
            ([1, 4, "other"], "", 1, '"4" is not among its integer ids; the next in order is "5"'),
            ([1, "x", "other"], "", 1, '"x" is not among its integer ids; the first is "1"'),
            ([1, "other"], "", 2, "needs a result, two vertices and the result's inputs"),
            ([1, 3, "result.h5"], "", 1, "a result keeps no edges"),
            ([1, 3, "other"], "a b\n", 1, "it has integer ids, but the inputs have names"),
            ([1, 3, "other"], "1 2\n2 3\n5 9\n", 1, '"9", which is not a vertex of result.h5'),
            ([1, 3, "other"], "1 2\n2 3\n3 6\n", 1, "join 3 and 6, which result.h5 does not"),
            ([1, 3, "other"], "1 2\n2 1\n5 6\n", 1, 'do not join "1" and "3"'),
            ([1, 3, "other"], "1 2\n2 3\n", 0, "made from 3 edges, but these inputs have 2")]:
        write("other", other)
        done = skerry("path", "result.h5", *arguments)
        assert (done.returncode, bool(done.stdout)) == (status, status == 0)
        assert message in done.stderr


def test_other_names_are_refused():
    run(write("edges.txt", "a b\nb c\nd e\n"), "-o", "result.h5")
    for other, message in [("a b\nb c\nd z\n", '"z", which is not a vertex'),
                           ("a b\nd e\n", 'lack "c"'), ("a b\nb c\nc d\n", "joins two components")]:
        done = skerry("path", "result.h5", "a", "c", write("other", other))
        assert done.returncode == 1 and message in done.stderr
