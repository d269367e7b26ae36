"""Edge lists are read exactly as they are meant, or refused with file, line and cause."""
import os
import struct
from pathlib import Path

import pytest
from support import as_text, export, labels, random_edges, refusal, run, skerry, table_of, write

TOP = 2**64 - 1
EDGES = [(10, 2), (2, 0), (7, 7), (TOP, 9)]


def lines(template, ending="\n"):
    return "".join(template.format(*edge) + ending for edge in EDGES)


DIALECTS = {
    "snap": "# Nodes: 6 Edges: 4\n# FromNodeId\tToNodeId\n" + lines("{}\t{}"),
    "konect": "% sym positive\n% 4 6 6\n" + lines("{} {} 1 1234567890"),
    "csv": "source,target,weight\r\n" + lines("{},{},-0.5", "\r\n"),
    "quoted": '"from","to"\n' + lines('"{}","{}","a, ""b"""'),
    "semicolons": lines("{};{};0,5") + ";;\n",
    "byte-order mark": "\ufeff" + lines("{},{}"),
    "aligned": lines("  {:>21}  {:>3}  "),
    "spaced commas": lines("{} , {}"),
    "carriage returns": lines("{} {}", "\r"),
    "no last newline": lines("{} {}")[:-1],
    "blank lines and comments": "\n" + lines("{} {}\n\n  # 3 4"),
    "title and header": "Friends\nnode1,node2\n" + lines("{},{}"),
    "comments after the header": "from to\n" + "# 1 2\n" * 30000 + lines("{} {}"),
    "title of two words": "Road map\nstart_point end_node\n" + lines("{} {}"),
    "long lines": "#" + "1 2 " * 300000 + "\n" + lines("{} {} " + "5 " * 400000),
}


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("ranks", [1, 2])
def test_dialect_gives_the_same_graph(name, ranks):
    summary = run(write("edges", DIALECTS[name]), "-o", "out.tsv", "--ranks", ranks)
    assert summary["edges"] == len(EDGES)
    assert Path("out.tsv").read_text() == table_of(EDGES)


@pytest.mark.parametrize("content, line, cause", [
    ("1 2\n007 3\n", 2, '"007" is not an integer id: it has a leading zero'),
    ("1 2\n" * 4 + "3 4.5\n", 5, "no exact integer"),
    (f"1 2\n{TOP + 1} 1\n", 2, "the largest is"),
    ("1 2\r\n\r\n88123\r\n", 3, 'the second is missing ("88123")'),
    ("1 2\nsource target\n3 4\n", 2, "only digits"),
    ("#N/A,2\n3,4\n", 1, '"#N/A" is a spreadsheet'),
    ("1\t2\n#REF!\t4\n", 2, '"#REF!" is not an integer id'),
    ('1,2,"two\n3,4 lines\n', 1, "not closed"),
    (b"1 2\n3 4\n\0\0\0\0", 3, "zero byte"),
], ids=lambda value: value if isinstance(value, int) else ascii(value)[:24])
def test_bad_text_is_refused_with_its_place(content, line, cause):
    message = refusal(write("edges", content))
    assert message.startswith(f"skerry: edges:{line}: ") and cause in message


@pytest.mark.parametrize("line", [2, 15000, 30000])
def test_bad_line_on_any_rank_harms_nothing(line):
    text = as_text(random_edges(30000)).splitlines(keepends=True)
    text[line - 1] = "12 oops\n"
    write("out.h5", "the earlier result")
    message = refusal(write("good", "1 2\n"), write("bad", "".join(text)), "-o", "out.h5",
                      "--ranks", 3, "--buffer", "64K")
    assert message.startswith(f'skerry: bad:{line}: "oops"')
    assert Path("out.h5").read_text() == "the earlier result"
    assert sorted(os.listdir()) == ["bad", "good", "out.h5"]


def test_skipped_header_and_empty_file_are_reported_once():
    done = skerry("run", write("edges", DIALECTS["csv"]), write("void", ""), "--ranks", 2)
    assert done.stderr.count("void: the file is empty") == 1
    assert done.stderr.count('edges: skipped the header "source,target,weight"') == 1


def test_shards_make_one_graph():
    edges = random_edges(60000)
    shards = [write("a.tsv", as_text(edges[:50000])[:-1]), write("empty", ""),
              write("b:1.csv", "src,dst\n" + as_text(edges[50000:]).replace("\t", ","))]
    assert run(*shards, "-o", "out:1.h5", "--ranks", 3)["edges"] == len(edges)
    assert export("out:1.h5") == table_of(edges)


@pytest.mark.parametrize("name, code", [("u64", "<QQ"), ("u32", "<II")])
def test_binary_pairs(name, code):
    edges = random_edges(70001, bits=4 * struct.calcsize(code))
    pairs = b"".join(struct.pack(code, *edge) for edge in edges)
    run(write("edges", pairs), "--format", name, "-o", "out.h5", "--ranks", 3)
    assert export("out.h5") == table_of(edges)
    assert "cut short" in refusal(write("edges", pairs[:-4]), "--format", name)


@pytest.mark.parametrize("content", ["", "# nothing\n", "source,target\n"])
def test_empty_graph_has_an_empty_result(content):
    summary = run(write("edges", content), "-o", "out.h5", "--ranks", 2)
    assert (summary["vertices"], summary["components"], summary["largest"]) == (0, 0, 0)
    assert export("out.h5") == ""


def test_what_is_no_file_is_refused():
    assert refusal("absent", "--ranks", 2).startswith("skerry: absent: cannot open")
    assert "directory" in refusal(".")


@pytest.mark.parametrize("content", ["1 0\n\n", "5 5\n", "3 2\n1 2\n2 3\n", "9 8\n1 2 5\n3 4\n",
                                     "2 2\n1 2\n1 2\n", "4 3 1\n1 2 1\n2 3 1\n3 4 1\n"])
def test_first_edge_is_not_taken_for_the_counts_of_metis(content):
    edges = [map(int, line.split()[:2]) for line in content.splitlines() if line]
    assert labels(write("edges", content)) == table_of(edges)
