"""What concerns tables beyond one parser: late signs, parts, labels as text, and the preview.

tests/unit/test_tables.c has the kinds of table."""
import json

from support import as_text, labels, refusal, run, skerry, table_of, write


def test_sign_in_a_late_share_makes_names_of_all_ids():
    edges = [(str(i), str(i + 2)) for i in range(30000)] + [("100000", "-7")]
    write("edges", as_text(edges).replace("100000", "1e+05"))
    assert labels("edges", "--ranks", 2) == table_of(edges)


def test_part_without_the_header_needs_the_columns():
    parts = [write("aa", "id,source,target\n100,1,2\n"), write("ab", "101,2,3\n")]
    message = refusal(*parts, last=True)
    assert message.startswith("skerry: ab: ") and "give --columns 2,3" in message
    assert labels(*parts, "--columns", "2,3") == table_of([(1, 2), (2, 3)])


def test_part_with_only_the_header_adds_nothing():
    summary = run(write("one", "von,nach\n1,2\n"), write("two", "von,nach\n"))
    assert (summary["vertices"], summary["vertex_kind"], summary["warnings"]) == (2, "numbers", [])


def test_labels_are_verified_in_any_layout():
    write("edges", 'from,to\n"a,b",c\nd,e\n')
    run("edges", "-o", "labels.csv")
    run("edges", "-o", "labels.tsv.gz")
    frame = ',vertex,label\n0,"a,b","a,b"\n1,c,"a,b"\n2,d,d\n3,e,d\n'
    for result in ["labels.csv", "labels.tsv.gz", write("frame.csv", frame)]:
        assert skerry("verify", result, "edges", "--ranks", 2).returncode == 0


def test_preview_reads_only_the_start():
    write("edges", "id,node1,node2\n" + "".join(f"{i},{i + 5}.0,7\n" for i in range(90000)) + "\0")
    shown, = json.loads(skerry("info", "edges", "--preview", "--json").stdout)["files"]
    assert (shown["columns"], shown["warnings"]) == (["2", "3"], [])
    assert shown["edges"] == [[str(i + 5), "7"] for i in range(10)]
