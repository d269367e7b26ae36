"""Tables of names: their headers, columns and weights, and the exact mapping of names to ids."""
import random

import pytest
from support import (DATA, SPILLING, as_text, export, labels, random_names, refusal, run, skerry,
                     table_of, write)

EDGES = [("bob", "ann"), ("ann", "Zoë"), ("cy", "cy"), ("d|1", "e#2")]
TABLE = table_of(EDGES)


def lines(template, ending="\n"):
    return "".join(template.format(*edge) + ending for edge in EDGES)


DIALECTS = {
    "abc": lines("{} {}"),
    "blast": "# BLASTP 2.12\n" + lines("{}\t{}\t97.5\t80\t2\t0\t1\t80\t1\t80\t1e-30\t150"),
    "string": "protein1 protein2 combined_score\n" + lines("{} {} 400"),
    "header above weights": "left;right;strength\n" + lines("{};{};0,5"),
    "title and header": "Friends, 2024\n,,\nSource,Target,Type\n" + lines("{}, {} ,x", "\r"),
    "excel": "sep=;\n" + lines('"{}";"{}"'),
    "decimal commas": lines("{} {} 0,5"),
    "networkx": lines("{} {} {{'weight': 1, 'colour': 'red'}}") + "cy cy {}\n",
    "ends further on": "id,label,source,target\n" + lines("7,x,{},{}"),
    "pandas": ",from,to\n" + lines("0,{},{}"),
    "r": '"from","to"\n' + lines('"1","{}","{}"'),
    "line breaks in quotes": lines('{},{},"see\nx,y"'),
    "joined files": "\ufeff" + lines("{}\t{}", "\n\ufeff"),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialect_gives_the_same_graph(name):
    assert labels(write("edges", DIALECTS[name])) == TABLE


@pytest.mark.parametrize("content, edges", [
    ("007 7\n7 07\n", [("007", "7"), ("7", "07")]),
    ("x 2\n3 4\n", [("x", "2"), ("3", "4")]),
    ("node1 node2\nnode3 node4\n", [("node1", "node2"), ("node3", "node4")]),
    ("a b\n1 2\n2 a\n", [("a", "b"), ("1", "2"), ("2", "a")]),
    ("Doe, J.\tRoe; R.\nx y\tx y\n", [("Doe, J.", "Roe; R."), ("x y", "x y")]),
    ('"a, ""b""",c d\nc d,5"\n', [('a, "b"', "c d"), ("c d", '5"')]),
    ('a b\n%20c a\n% comment\n"#d" a\n', [("a", "b"), ("%20c", "a"), ("#d", "a")]),
    ("S\tT\nL\tS\nc\tp\n", [("S", "T"), ("L", "S"), ("c", "p")]),
    ("q\t*\t-1\t-1\nr\t*\t-1\t-1\ns\t*\t9\t9\n", ["qq", "rr", "s*"]),
    ("a b NA\nc d 1\n", ["ab", "cd"]),
    ("A C\nG T\n", [("A", "C"), ("G", "T")]),
    ("@ann @bob\n@bob @cy\n", [("@ann", "@bob"), ("@bob", "@cy")])])
def test_names_that_look_like_something_else(content, edges):
    assert labels(write("edges", content)) == table_of(edges)


def test_flags_settle_the_header():
    write("edges", "person,friend\nann,bob\n")
    assert "no header (or give --header)" in skerry("run", "edges").stderr
    assert labels("edges", "--header") == "ann\tann\nbob\tann\n"
    write("edges", "source,target\nsource,sink\n")
    assert "--header or --no-header" in refusal("edges")
    assert run("edges", "--no-header")["vertices"] == 3


HITS = "#note\tquery\tevalue\thit\nx\ta\t1e-50\tb\nx\tb\t0.001\tc\nx\td\t1E-3\te\nx\tf\t5\ta\n"


@pytest.mark.parametrize("options, edges", [
    (["--columns", "2,4"], ["ab", "bc", "de", "fa"]),
    (["--columns", "hit,QUERY", "--weight-column", "evalue", "--max-weight", "1e-3"],
     ["ab", "bc", "de"]),
    (["--columns=4,2", "--weight-column", 3, "--min-weight", "1e-3", "--max-weight", 1],
     ["bc", "de"])])
def test_columns_and_weights(options, edges):
    assert labels(write("hits", HITS), *options) == table_of(edges)


def test_weight_is_found_by_its_place_or_name():
    assert labels(write("edges", "1;2;0,25\n2;3;0,75\n"), "--min-weight", 0.5) == "2\t2\n3\t2\n"
    assert labels(write("edges", 'note,weight,from,to\n"x\ny",1,a,b\nz,0,b,c\n'), "--min-weight",
                  1) == "a\ta\nb\ta\n"


@pytest.mark.parametrize("content, options, line, cause", [
    ("a b 1 2\n", ["--min-weight", 1], 1, "--weight-column"),
    ("a b 1\nc d high\n", ["--min-weight", 1], 2, 'expected a weight, found "high"'),
    ("a\tb\t1,234\n", ["--min-weight", 1], 1, "thousands or decimals"),
    ("from,to\na,b\n", ["--columns", "from,onto"], 1, 'no column "onto"'),
    ("a,b,c\nd,e\n", ["--columns", "1,3"], 2, "the second is missing"),
    ("a b\n", ["--ids", "numbers", "--no-header"], 1, "not an integer id"),
    ("a,b\nc,#N/A\n", [], 2, "spreadsheet"),
    ('a,b\nc,"d\te"\n', [], 2, "control character"),
    ('a,b\nc,"d\n', [], 2, "not closed"),
    ("made by\nsome tool\non Monday\n1 2\n", [], 1, "start them with #"),
    ("half\na b\n", [], 1, "the second is missing"),
    ("a pp b\nb pp c\n", [], 1, "--columns 1,3"),
    ("a b\nc " + "d" * 8193 + "\n", [], 2, "limit of 8192 bytes"),
    ("a b\n" + "d" * 3000000 + " c\n", [], 2, "a name may have 8192 bytes"),
], ids=lambda value: ascii(value)[:24])
def test_bad_table_is_refused_with_its_place(content, options, line, cause):
    message = refusal(write("edges", content), *options)
    assert message.startswith(f"skerry: edges:{line}: ") and cause in message


def test_late_name_among_numbers_points_to_the_flag():
    edges = [(str(i), str(i + 2)) for i in range(30000)] + [("9", "chrX")]
    message = refusal(write("edges", as_text(edges)), "--ranks", 2)
    assert "edges:30001: " in message and "--ids names" in message
    assert labels("edges", "--ids", "names", "--ranks", 2) == table_of(edges)


def test_numbers_join_names_from_other_files():
    paths = [write("one", "10 9\n"), write("two", "9 x\n"), write("three", "p edge 2 0\n")]
    assert labels(*paths) == table_of([("10", "9"), ("9", "x"), ("1", "1"), ("2", "2")])


@pytest.mark.parametrize("edges, listed, wanted", [
    ("1 2\n", (DATA / "formats/vertices.csv").read_text(), [(1, 2), (7, 7)]),
    ("1 2\n", "x\n", [("1", "2"), ("x", "x")]),
    ("a,b c\n", "b c\nd, e\n", [("a", "b c"), ("d, e", "d, e")]),
    ("a b\n", "c\t250\t3\n", ["ab", "cc"]),
    ("a b\n", ">c a protein\nMKV\n>a\nMA\n", ["ab", "cc"]),
    ("1 2\n", "Nodes;\nlabel;Id\nred;7\n", [(1, 2), (7, 7)]),
    ("", "name\nc\n", ["cc"])])
def test_listed_vertices_are_counted(edges, listed, wanted):
    assert labels("--vertices", write("list", listed), write("edges", edges)) == table_of(wanted)


@pytest.mark.parametrize("ranks, buffer, algorithm, output", [
    (1, "64K", "auto", "out.h5"), (2, "64K", "sv", "out.tsv"), (3, "2M", "auto", "out.h5"),
    (2, "64M", "auto", "out.tsv")])
def test_many_names_map_exactly(ranks, buffer, algorithm, output):
    rng = random.Random(ranks)
    names = random_names(12000)
    edges = [("first", "edge")] + [(rng.choice(names), rng.choice(names)) for _ in range(9000)]
    edges += [(names[0], name) for name in names[-4000:]]
    summary = run(write("edges", as_text(edges)), "--ranks", ranks, "--buffer", buffer,
                  "--algorithm", algorithm, "-o", output)
    assert summary["edges"] == len(edges) and (summary["spilled_bytes"] == 0) == (buffer == "64M")
    assert (export(output) if output == "out.h5" else open(output).read()) == table_of(edges)


def test_longest_names_that_differ_only_at_their_end():
    names = ["x" * 8188 + f"{i:04}" for i in range(150)] + ["x" * 8188, "x"]
    edges = list(zip(names[::2], names[3::2] + names[1:2])) + list(zip(names[:50], names[1:]))
    assert labels(write("edges", as_text(edges)), *SPILLING) == table_of(edges)
