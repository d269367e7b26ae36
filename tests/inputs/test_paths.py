"""Folders are read as their files, outputs are what their names say, and paths are safe to show."""
import csv
import gzip
import io
import os
import pty
import subprocess
from pathlib import Path

import pytest
from support import (PATIENCE_SECONDS, SKERRY, SPILLING, as_text, convert, labels, labels_of,
                     random_edges, random_names, refusal, run, skerry, table_of, write)


def test_folder_is_its_files():
    Path("parts/day=1").mkdir(parents=True)
    Path("parts/_temporary").mkdir()
    for name, text in [("b", "1 2\n"), ("a", "2 3\n"), ("day=1/c", "4 5\n"), ("_SUCCESS", "x"),
                       (".a.crc", "\0"), ("_temporary/a", "8 9\n")]:
        write(f"parts/{name}", text)
    done = skerry("run", "parts", "-o", "parts/out.h5", "--ranks", 2)
    assert done.returncode == 0
    write("parts/b", "1 6\n")  # the earlier result must not bring the old edge back
    assert run("parts/", "-o", "parts/out.h5")["components"] == 3
    assert skerry("run", "parts", "-o", "parts/a").returncode != 0
    assert Path("parts/a").read_text() == "2 3\n"
    Path("parts/old").mkdir()
    assert "parts/old: is a directory" in refusal("parts")


def test_files_of_a_folder_come_in_the_order_of_their_names():
    Path("reads").mkdir()
    for name, read in [("b_2", "b/2\nCCC"), ("a_1", "a/1\nAAA"), ("b_1", "b/1\nCAC"),
                       ("a_2", "a/2\nACA")]:
        write(f"reads/{name}.fa", f">{read}\n")
    assert labels("reads", "-k", 3, "--link-mates") == table_of([("AAA", "ACA"), ("CAC", "CCC")])


def test_labels_of_numbers_are_written_as_the_ending_says():
    edges = random_edges(9000)
    run(write("edges", as_text(edges)), "-o", "out.tsv.gz", *SPILLING)
    assert gzip.decompress(Path("out.tsv.gz").read_bytes()).decode() == table_of(edges)
    assert run("out.tsv.gz", "--ranks", 2)["warnings"] == []  # BGZF, with its marker
    run("edges", "-o", "out.CSV", "--ranks", 3)
    assert Path("out.CSV").read_text() == "vertex,label\n" + table_of(edges).replace("\t", ",")


def test_names_are_quoted_in_csv():
    names = random_names(4000) + ["a,b", 'q"', "-5", "=x"]
    edges = list(zip(names[::2], names[1::2]))
    run(write("edges", as_text(edges)), "--no-header", "-o", "out.csv.gz", *SPILLING)
    text = gzip.decompress(Path("out.csv.gz").read_bytes()).decode()
    assert list(map(tuple, csv.reader(io.StringIO(text)))) == [
        ("vertex", "label"), *labels_of(edges).items()]


def test_ending_that_cannot_be_honoured_is_refused():
    run(write("edges", "1 2\n"), "-o", "result.txt")
    assert Path("result.txt").read_bytes().startswith(b"\x89HDF")
    extract = ["extract", "result.txt", "edges", "--largest"]
    for command, name in [(["run", "edges"], "x.h5.gz"), (["run", "edges"], "x.tsv.zst"),
                          (["plan", "edges"], "x.parquet.gz"), (["convert", "edges"], "x.gfa"),
                          (extract, "x.gfa"), (extract, "x.parquet")]:
        done = skerry(*command, "-o", name)
        assert done.returncode == 2 and f"{name}: " in done.stderr and not os.path.exists(name)


@pytest.mark.parametrize("command", [
    ["run"], ["info"], ["plan"], ["export"], ["inspect"], ["clean"], ["verify", "edges"], []])
def test_control_characters_in_a_path_are_escaped(command):
    done = skerry(*command[:1], "é\x1b]0;\a\n\x7f\u009b\udc9b", *command[1:])
    assert "é\\x1b]0;\\x07\\x0a\\x7f\\xc2\\x9b\\x9b" in done.stderr and "\x1b" not in done.stderr


def test_names_are_escaped_only_for_a_terminal():
    run(write("edges", "a\u009b\tb\n"), "-o", "out.h5")
    assert skerry("export", "out.h5").stdout.startswith("a\u009b\t")
    ours, theirs = pty.openpty()
    subprocess.run([SKERRY, "export", "out.h5"], stdout=theirs, check=True,
                   timeout=PATIENCE_SECONDS)
    assert os.read(ours, 1000).startswith(b"a\\xc2\\x9b\t")
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("ending, edges", [
    (".tsv", [("\ufeffa", "b"), ("a", "NA"), ("#c", "\ufeffd")]),
    (".csv", [("source", "target"), ("a", "b")]),
    (".tsv", [("1", "2"), ("7", "3")] * 600 + [("7.0", "007"), ("NULL", "x")]),
    (".csv", [("AACCA", "AACCC"), ("TGGTT", "TTTTT")]),
    (".tsv", [("a;b", "c;d"), ("e;f", "g;h")])])
def test_converted_text_reads_back_as_the_same_graph(ending, edges):
    write("edges", as_text((f'"{a}"', f'"{b}"') for a, b in edges))
    told = ["--ids", "names", "--no-header", "--missing", "", "--separator", "\t", "--ranks", 2]
    convert("edges", *told, "-o", "out" + ending)
    assert labels("out" + ending, "--strict") == table_of(edges)


def test_only_text_that_needs_it_is_declared():
    convert(write("edges", "1 -2\n"), "-o", "plain.tsv")
    assert Path("plain.tsv").read_text() == "1\t-2\n"
    convert(write("edges", "AACCA AACCC\nTGGTT TTTTT\n"), "--no-canonical", "-o", "stranded.tsv")
    assert run("stranded.tsv")["components"] == 2
