"""The checks on the whole graph, and where their warnings and the counts of rows are shown."""
import os

import pytest
from batch import EAGER, stop_in
from support import DATA, SPILLING, as_text, refusal, run, skerry, summary_of, write

MATRIX = "%%MatrixMarket matrix coordinate real general\n4 4 3\n1 2 0.9\n2 3 0.5\n3 4 0.1\n"
DANGLING = "S\t1\t*\nL\t1\t+\t2\t-\t0M\n"


def gfa(names, links=()):
    return ("".join(f"L\t{a}\t+\t{b}\t-\t0M\n" for a, b in links)
            + "".join(f"S\t{name}\t*\n" for name in names))


def warning_of(*arguments):
    (warning,) = run(*arguments)["warnings"]
    return warning


def test_sound_assembly_graphs_have_no_warning():
    for name in "graph1.gfa", "graph2.gfa", "unitigs.fa", "graph.fastg", "LastGraph", "graph.dot":
        assert run(DATA / "formats" / name, "--strict")["warnings"] == []


def test_warning_is_printed_summed_up_and_stored():
    done = skerry("run", write("g.gfa", DANGLING), "-o", "out.h5", "--progress", "none")
    (line,) = done.stderr.splitlines()
    warning = line.removeprefix("skerry: warning: ")
    assert warning.startswith('g.gfa: links name segments that have no record, such as "2" (1 ')
    assert done.returncode == 0 and warning in done.stdout
    for command in [["info", "out.h5"], ["info", "g.gfa"], ["verify", "out.h5", "g.gfa"],
                    ["convert", "g.gfa", "-o", "g.h5"], ["info", "g.h5"]]:
        summary = summary_of(*command)
        assert (summary["rows"], summary["dropped_rows"], summary["warnings"]) == (2, 0, [warning])


def test_strict_makes_a_warning_an_error():
    assert "--strict" in refusal(write("g.gfa", DANGLING), "--strict", "-o", "out.h5", "--ranks", 2)
    assert os.listdir() == ["g.gfa"]


def test_warning_of_many_files_is_given_once():
    files = [write(name, "looks like text\n") for name in "abc"]
    wanted = "a: looks like text, but is read as binary pairs (likewise in later files, last in c)"
    assert warning_of(*files, "--format", "u64", "--ranks", 3, "-o", "out.h5") == wanted
    summary = summary_of("extract", "out.h5", *files, "--format", "u64", "--largest", "-o", "out")
    assert (summary["rows"], summary["warnings"]) == (3, [wanted])


@pytest.mark.parametrize("prefix", ["", "utg"])
def test_one_fault_among_many_segments_is_found_on_any_ranks(prefix):
    names = [f"{prefix}{7 * i}" for i in range(20000)]
    links = list(zip(names, names[1:]))
    lost = names.pop(12345)
    write("a", gfa(names, links))
    write("b", gfa([f"{prefix}1", names[777]]))
    repeated, dangling = warnings = sorted(run("a", "b", *SPILLING)["warnings"], reverse=True)
    assert f'more than once, such as "{names[777]}", here and in b (1 in all)' in repeated
    assert f'no record, such as "{lost}" (1 in all)' in dangling
    assert sorted(run("a", "b", "--ranks", 3)["warnings"], reverse=True) == warnings
    write("a", gfa(names + [lost, names[9]], links))
    message = refusal("a", *SPILLING)
    assert f'a: segments are defined more than once, such as "{names[9]}"' in message


def test_links_and_their_segments_may_lie_in_different_files():
    assert run(write("a", gfa([], ["xy"])), write("b", gfa("xy")), "-o", "old.h5")["warnings"] == []
    assert run("old.h5", write("c", gfa("z", ["zx"])))["warnings"] == []


def test_fastg_has_a_record_for_each_strand_and_no_more():
    strands = ">a:b;\nA\n>a';\nT\n"
    assert 'no record, such as "b"' in warning_of(write("g", strands))
    assert "more than once" in refusal(write("g", strands * 2))


def test_unitigs_without_links_are_joined_by_the_advice():
    write("u", ">0 LN:i:6\nAACCGA\n>1 LN:i:6\nCCGATG\n")
    assert "--format reads --links overlap" in warning_of("u")
    assert run("u", "--format", "reads", "--links", "overlap", "-k", 5)["components"] == 1


@pytest.mark.parametrize("prefix", ["", "p"])
def test_list_must_meet_an_edge_if_only_once(prefix):
    write("edges", as_text((f"{prefix}{i}", f"{prefix}{i + 1}") for i in range(9000)))
    apart = "".join(f"{prefix}{i}\n" for i in range(10000, 19000))
    lists = ["--vertices", write("late", f"{apart}{prefix}4321\n"),
             "--vertices", write("apart", apart), "--vertices", write("early", f"{prefix}5\n")]
    warning = warning_of("edges", *lists, *SPILLING)
    assert warning.startswith("apart: no vertex of this --vertices list") and "later" not in warning


def test_bounds_must_leave_a_row():
    summary = run(write("m", MATRIX), "--min-weight", 0.5)
    assert (summary["rows"], summary["dropped_rows"], summary["warnings"]) == (3, 1, [])
    assert "the bounds drop every row" in warning_of("m", "--min-weight", 5)


def test_edges_are_added_under_the_bounds_of_the_result():
    summary_of("convert", write("m", MATRIX), "--min-weight", 0.5, "-o", "graph.h5")
    run("graph.h5", "-o", "old.h5")
    assert run("old.h5", "m", "--min-weight", "5e-1", "--weight-column", 3)["warnings"] == []
    assert "with --min-weight 0.5, but other edges are added with no bounds" in warning_of(
        "old.h5", "m")


def test_input_must_give_a_vertex():
    assert "no vertex; -k" in warning_of(write("reads", ">r\nACGT\n"), "-k", 5)
    assert skerry("convert", write("empty", ""), "-o", "g.h5", "--strict").returncode == 1


@pytest.mark.parametrize("section", ["input", "sv"])
def test_rows_and_warnings_outlast_a_checkpoint(section):
    names = [str(i * 7919 % 30011) for i in range(30000)]
    job = [write("g", gfa(names[1:], zip(names, names[1:]))), "--algorithm", "sv",
           "--buffer", "256K", "--scratch", "scratch"]
    stop_in(section, *job, *EAGER, "--ranks", 2)
    summary = run(*job, "--resume", "--ranks", 1)
    assert summary["resumed"] and summary["rows"] == 2 * 29999
    (warning,) = summary["warnings"]
    assert 'such as "0" (1 in all)' in warning
