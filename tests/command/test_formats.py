"""Each format is recognised and read as it is meant, or refused with file, line and cause."""
import random

import pytest
from support import DATA, as_text, labels, refusal, run, skerry, table_of, write

FORMATS = DATA / "formats"
SIX = table_of([(1, 2), (2, 3), (4, 5), (6, 6)])
SAMPLES = {"edgelist.csv": "edge list", "overlaps.paf": "PAF", "graph1.gfa": "GFA",
           "graph2.gfa": "GFA", "unitigs.fa": "unitigs", "graph.fastg": "FASTG",
           "LastGraph": "LastGraph", "graph.dot": "ABySS", "graph.mtx": "Matrix Market",
           "graph.dimacs": "DIMACS", "graph.metis": "METIS"}
MATRIX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize("name", SAMPLES)
def test_format_is_found_from_content(name):
    done = skerry("run", write("input", (FORMATS / name).read_bytes()), "-o", "out.tsv")
    assert SAMPLES[name] in done.stderr
    assert open("out.tsv").read() == SIX


@pytest.mark.parametrize("name", SAMPLES)
def test_case_endings_and_encoding_make_no_difference(name):
    text = (FORMATS / name).read_text().swapcase().replace("\n", "\r\n")
    assert labels(write("input", text.encode("utf-16"))) == SIX


@pytest.mark.parametrize("content", [
    "S\tx10\t*\nS\tz\t*\nL\tx10\t+\tx9\t-\t0M\n", ">x10:x9';\nA\n>z;\nC\n",
    ">x10 L:+:x9:-\nA\n>z LN:i:1\nC\n", 'digraph g {\n"x10+" -> "x9-"\n"z+"\n}\n'])
def test_segments_with_names_sort_as_bytes(content):
    assert labels(write("input", content)) == "x10\tx10\nx9\tx10\nz\tz\n"


def test_numbered_segments_sort_as_numbers_unless_told():
    write("input", "L\t10\t+\t9\t-\t0M\n")
    assert labels("input") == "9\t9\n10\t9\n"
    assert labels("input", "--ids", "names") == "10\t10\n9\t10\n"


def test_rows_and_columns_are_different_vertices():
    wanted = as_text([("row:1", "row:1"), ("row:2", "row:1"), ("row:3", "row:3"),
                      ("column:1", "row:1"), ("column:2", "row:3")])
    assert labels(FORMATS / "bipartite.txt") == wanted
    assert labels(write("matrix", MATRIX + "3 2 3\n1 1\n2 1\n3 2\n")) == wanted
    assert labels("matrix", "--vertices", write("list", "column:7\n")) == (
        wanted + "column:7\tcolumn:7\n")


@pytest.mark.parametrize("content", [
    "4 2\n2\n1 3\n2\n\n", "4 2\n2\n3\n\n\n\n", "4 2 1\n2 5\n3 5\n\n\n"])
def test_metis_may_list_each_edge_once_or_twice(content):
    assert labels(write("input", content)) == "1\t1\n2\t1\n3\t1\n4\t4\n"


def test_what_could_be_metis_or_edges_needs_a_flag_or_a_name():
    cycle = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert "--format metis or --format edgelist" in refusal(write("input", cycle))
    assert run("input", "--format", "metis")["components"] == 1
    assert run(write("cycle.graph", cycle))["components"] == 1
    assert run("cycle.graph", "--format", "edgelist")["components"] == 2


def test_ranks_share_a_file_with_counts():
    rng = random.Random(1)
    count = 40000
    edges = [(i, rng.randint(1, count)) for i in range(1, count + 1) if rng.random() < 0.5]
    wanted = table_of(edges + [(i, i) for i in range(1, count + 1)])
    neighbours = dict(edges)
    metis = "".join(f"{neighbours.get(i, '')}\n" for i in range(1, count + 1))
    assert labels(write("input", f"{count} {len(edges)}\n{metis}"), "--ranks", 3) == wanted
    entries = "".join(f"{a} {b}\n" for a, b in edges)
    assert labels(write("input", f"{MATRIX}{count} {count} {len(edges)}\n{entries}"),
                  "--ranks", 3) == wanted
    write("input", f"{MATRIX}{count} {count} {len(edges) + 1}\n{entries}")
    assert f"input:2: {len(edges) + 1} entries are declared" in refusal("input", "--ranks", 3)


def test_lines_may_be_longer_than_a_block():
    count = 120000
    others = range(2, count + 1)
    for content in [f"{count} {count - 1}\n" + " ".join(map(str, others)) + "\n" * count,
                    ">1 LN:i:1 " + " ".join(f"L:+:{i}:-" for i in others) + "\nA\n",
                    ">0;\nA\n>1:" + ",".join(f"{i}'" for i in others) + ";\nA\n",
                    "S\t1\t" + "A" * 2000000 + "".join(f"\nL\t1\t+\t{i}\t+\t*" for i in others)]:
        assert run(write("input", content), "--ranks", 2)["largest"] == count


def test_weights_filter_a_matrix():
    assert labels(FORMATS / "graph.mtx", "--min-weight", 0.1) == table_of(
        [(1, 2), *((i, i) for i in range(3, 7))])


@pytest.mark.parametrize("content, line, cause", [
    (MATRIX + "3 3 2\n1 2\n", 2, "2 entries are declared, but the file has 1"),
    (MATRIX + "3 3 3\n1 2\n2 3\n3 4\n", 5, 'from 1 to 3, found "4"'),
    (MATRIX + "3 3 1\n0 2\n", 3, 'found "0"'),
    (MATRIX + "% 3 3 1\n1 2\n", 3, "rows, columns and entries"),
    (MATRIX + f"{10**15} {10**15} 0\n", 2, "the limit is 68719476736"),
    (MATRIX + f"{2**36} {2**36} 1\n", 2, "1 entries are declared"),
    ("%%MatrixMarket matrix array real general\n1 1\n5\n", 2, "dense array"),
    ("p edge 3 3\ne 1 2\n", 1, "3 edges are declared"),
    ("p edge 3 1\ne 1 4\n", 2, "from 1 to 3"),
    ("c no problem line\ne 1 2\ne 2 3\n", 2, "problem line"),
    ("p cnf 3 1\n1 -2 0\n", 1, "formula"),
    ("4 7\n2\n1 3\n2\n\n", 1, "neither that nor twice that"),
    ("9 2\n2\n1 3\n2\n", 1, "only 3 have a line"),
    ("S\t1\t*\nL\t1\t+\t2\n", 2, "each followed by + or -"),
    ("S\t1\t*\nS\tutg2\t*\n", 2, "--ids names"),
    (">1 LN:i:4\nACGT\n>2 LN:i:9\nACG", 3, "its header says 9"),
    (">1 LN:i:1 L:+:2\nA\n", 1, "expected a link"),
    (">a:b;\nA\n>b:a,", 3, "semicolon"),
    ("3\t9\t5\t1\nNODE\t1\t2\t0\t0\nAC\nGT\n", 1, "3 nodes are declared"),
    ('digraph g {\n"1+" -> "2+"\n', 1, "never closed"),
    ("digraph g {\na -> b\n}\n", 2, "only the dot of ABySS"),
    ("GATTACAGA\tATTACAGAT\nGATTACAGA\tATTACNGAT\n", 2, "not a k-mer"),
    ("GATTACAGA 3\nGATTACAG 3\n", 2, "not a k-mer"),
    ("GATTAC\tn/a\nATTACA\t3\n", 1, "occurrences"),
    ("GA?TA\tATTAC\nATTAC\tTTACA\n", 1, "not a k-mer"),
    (">r\nGATTACA\n", 1, "give -k"),
    ("It was late, and the harbour was quiet.\nNobody came.\nThe boats lay still\n", 1, "prose"),
    ('<?xml version="1.0"?>\n<graphml>\n', 1, "XML"),
    ('{"nodes": [], "links": []}\n', 1, "JSON"),
    ("graph [\n  node [\n", 1, "GML"),
    ("%PDF-1.4\n1 0 obj\n", 1, "PDF"),
    (b"PK\x03\x04\x14\x00\x00", 1, "zip archive"),
], ids=lambda value: value if isinstance(value, int) else ascii(value)[-24:])
def test_bad_file_is_refused_with_its_place(content, line, cause):
    message = refusal(write("input", content))
    assert message.startswith(f"skerry: input:{line}: ") and cause in message


@pytest.mark.parametrize("content, line, cause", [
    ("@r\nACGT\n+\nIII\n@s\nA\n+\nI\n", 4, "4 bases but 3 qualities"),
    ("@r\nACGT\n+\nIIIII\n", 4, "4 bases but 5 qualities"),
    ("@r\nACGT\n+\nIIII\n@s\nAC", 6, "ends before its + line"),
    (">r\nACGT\n@s\nACGT\n+\nIIII\n", 3, "FASTQ in a FASTA file")])
def test_bad_reads_are_refused_with_their_place(content, line, cause):
    message = refusal(write("input", content), "-k", 3)
    assert message.startswith(f"skerry: input:{line}: ") and cause in message


@pytest.mark.parametrize("arguments, status, cause", [
    (["unitigs.fa", "-k", 3], 2, "-k does not apply"),
    (["kmer-pairs.txt", "--min-count", 2], 2, "--min-count does not apply"),
    (["graph1.gfa", "--max-weight", 2], 2, "does not apply"),
    (["reads.fa", "-k", 256], 2, "from 1 to 255"),
    (["reads.fa", "reads.fq", "reads.fq", "-k", 3, "--format", "gfa"], 1, "GFA"),
    (["graph1.gfa", "kmer-pairs.txt"], 1, "canonical 5-mers, but those of graph1.gfa are integer"),
    (["graph.mtx", "--format", "edgelist"], 1, "give --format mtx")])
def test_options_and_files_that_do_not_go_together(arguments, status, cause, monkeypatch):
    monkeypatch.chdir(FORMATS)
    assert cause in refusal(*arguments, status=status)
