"""The views of export, against their definitions."""
import csv
import io
import os
import signal
import subprocess
from collections import Counter, defaultdict
from pathlib import Path

import h5py
import pytest
from kmers import fasta, graph_of, simulate_reads, twin
from support import (DATA, PATIENCE_SECONDS, SKERRY, as_text, generate, labels_of, random_edges,
                     random_names, run, skerry, words, write)

READS = simulate_reads(200, 70)


def printed(*arguments):
    done = skerry("export", "out.h5", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def solve(kind):
    """Writes out.h5, and returns the label of each vertex in their order."""
    edges = random_edges(6000) + [(2**64 - 1, 2**64 - 1)] + [(i, i + 1) for i in range(1100)]
    if kind == "names":
        names = random_names(6000) + ["x" * 8192]
        edges = [(names[a % 6001], names[b % 6001]) for a, b in edges[:2500]] + [(names[-1],) * 2]
    if isinstance(kind, int):
        run(write("reads", fasta(READS)), "-k", kind, "-o", "out.h5")
        return labels_of(graph_of(READS, kind))
    run(write("edges", as_text(edges)), "--no-header", "-o", "out.h5", "--ranks", 2)
    return labels_of(edges)


@pytest.mark.parametrize("kind, options", [
    ("numbers", ["--buffer", "64K"]), ("numbers", ["--min-size=3"]),
    ("names", ["--min-size=2", "--buffer", "64K"]), ("names", []), (21, []),
    (40, ["--min-size=30", "--buffer", "64K"])])
def test_views_follow_their_definitions(kind, options):
    labels = solve(kind)
    least = next((int(word[11:]) for word in options if word.startswith("--min-size")), 1)
    members = defaultdict(list)
    for vertex, label in labels.items():
        members[label].append(vertex)
    clusters = sorted((group for group in members.values() if len(group) >= least),
                      key=lambda group: (-len(group), group[0]))
    numbers = {group[0]: number for number, group in enumerate(clusters)}
    kept = [(vertex, label) for vertex, label in labels.items() if label in numbers]
    assert printed(*options) == as_text(kept)
    assert printed("--dense", *options) == as_text((a, numbers[label]) for a, label in kept)
    assert printed("--sizes", *options) == as_text((group[0], len(group)) for group in clusters)
    assert printed("--histogram", *options) == as_text(sorted(Counter(map(len, clusters)).items()))
    assert printed("--clusters", *options) == "".join(
        "\t".join(map(str, group)) + "\n" for group in clusters)
    assert not list(Path().glob("skerry*"))


def test_empty_result_has_empty_views():
    run(write("edges", ""), "-o", "out.h5")
    for view in ["--sizes", "--histogram", "--clusters", "--dense", "--min-size=2"]:
        assert printed(view) == ""
    assert printed("--sizes", "--csv") == "label,size\n"
    assert skerry("export", "out.h5", "--vertex", 0).returncode == 1


@pytest.mark.parametrize("kind", ["numbers", "names", 21, 40])
def test_vertex_is_looked_up(kind):
    labels = solve(kind)
    asked = [*list(labels)[::-97], next(iter(labels))]
    typed = [twin(vertex).lower() for vertex in asked] if isinstance(kind, int) else asked
    assert printed(*(f"--vertex={vertex}" for vertex in typed)) == as_text(
        (vertex, labels[vertex]) for vertex in asked)
    for stranger in [2**63 + 5, "A" * kind if isinstance(kind, int) else "n", "\x7f" * 9000]:
        done = skerry("export", "out.h5", "--vertex", stranger)
        assert (done.returncode, done.stdout) == (1, "") and "is not among its" in done.stderr


def test_rows_and_columns_are_looked_up():
    run(DATA / "formats/bipartite.txt", "-o", "out.h5")
    table = printed()
    assert "column:" in table
    assert printed(*(f"--vertex={line.split()[0]}" for line in table.splitlines())) == table


@pytest.mark.parametrize("table, named", [("label", int), ("names", "v{:07}".format)])
def test_look_up_reads_only_its_own_piece(table, named):
    run(write("edges", as_text((named(i), named(i + 1)) for i in range(0, 300000, 2))),
        "-o", "out.h5")
    with h5py.File("out.h5", "r+") as file:
        file[table][5] = file[table][-5] = 63
    asked = [131071, 131072, 150001]
    assert printed(*(f"--vertex={named(i)}" for i in asked)) == as_text(
        (named(i), named(i & ~1)) for i in asked)
    for vertex in [100, 299900]:
        assert "damaged" in skerry("export", "out.h5", "--vertex", named(vertex)).stderr


def test_misleading_damage_is_not_taken_for_absence():
    run(write("edges", as_text((i, i) for i in range(200000))), "-o", "out.h5")
    with h5py.File("out.h5", "r+") as file:
        file["vertex"][100000] = 0
    assert "damaged" in skerry("export", "out.h5", "--vertex", 7).stderr


def test_csv_keeps_formulas_as_text_and_tsv_keeps_bytes():
    risky = ["=1+1", "+x", "-2", "@SUM(A1)", " =A1", '=HYPERLINK("a","b")', "＝A1", "'quoted"]
    names = sorted([*risky, "a,b", 'say "b"', "x;=1", "plain", "a=b", " edge "], key=str.encode)
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    run(write("edges", as_text((name, quoted[0]) for name in quoted)), "--no-header",
        "-o", "out.h5")
    shown = ["'" + name if name in risky else name for name in names]
    assert printed() == as_text((name, names[0]) for name in names)
    assert list(csv.reader(io.StringIO(printed("--csv")))) == [
        ["vertex", "label"], *([name, shown[0]] for name in shown)]
    assert list(csv.reader(io.StringIO(printed("--csv", "--clusters")))) == [shown]
    assert printed("--csv", "--vertex", "-2") == "vertex,label\n\"'-2\",\"' =A1\"\n"
    assert printed("--csv", "--histogram") == "size,components\n14,1\n"
    assert printed("--csv", "--dense").startswith("vertex,component\n\"' =A1\",0\n")


@pytest.mark.parametrize("view, stop", [([], None), (["--dense"], None),
                                        (["--clusters"], signal.SIGTERM)])
def test_closed_pipe_or_signal_leaves_no_scratch(view, stop):
    run(*generate("matching", 50000), "-o", "out.h5")
    os.mkdir("scratch")
    with subprocess.Popen(words(SKERRY, "export", "out.h5", *view, "--buffer", "64K", "--scratch",
                                "scratch"), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as job:
        assert job.stdout.readline()
        job.send_signal(stop) if stop else job.stdout.close()
        assert job.wait(PATIENCE_SECONDS) == (75 if stop else -signal.SIGPIPE)
        assert job.stderr.read()[:15] == (b"skerry: stopped" if stop else b"")
    assert os.listdir("scratch") == []


@pytest.mark.parametrize("arguments, cause", [
    (["--sizes", "--dense"], "exclude each other"), (["--vertex", 0, "--sizes"], "exclude"),
    (["--vertex", 0, "--min-size", 2], "exclude"), (["--min-size", "-1"], "whole number"),
    (["--min-size"], "needs"), (["--csv=yes"], "no value"), (["--size"], "unknown option"),
    (["second.h5"], "needs one result"), (["--sizes", "--memory", "10M"], "too small")])
def test_bad_options_are_refused(arguments, cause):
    done = skerry("export", DATA / "result-v1.h5", *arguments)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
