"""Parquet means what the same table would as CSV, and labels can be written as it."""
import os
import subprocess
from pathlib import Path

import pytest
from batch import stop_in
from parquet import needs_library, saved, table_in
from support import (DATA, SKERRY, SPILLING, as_text, labels, refusal, run, skerry, summary_of,
                     table_of, words, write)

SAMPLE = DATA / "pyarrow.parquet"
IN_GROUPS = "FORMAT PARQUET, ROW_GROUP_SIZE 2048"
COUNT = 20000
PAIRS = f"SELECT i * 7919 % 30011 AS src, i * i % 29989 AS dst FROM range({COUNT}) t(i)"
EDGES = [(i * 7919 % 30011, i * i % 29989) for i in range(COUNT)]


def test_missing_library_is_named_with_its_remedy():
    without = {**os.environ, "SKERRY_DUCKDB": "/nonexistent/libduckdb.so"}
    message = refusal(write("input", SAMPLE.read_bytes()), env=without)
    assert "input: this is Parquet" in message and "set SKERRY_DUCKDB=" in message
    assert "set SKERRY_DUCKDB=" in refusal(write("edges", "1 2\n"), "-o", "out.parquet", status=2,
                                           env=without)


def test_cut_file_is_refused_and_the_gene_is_not():
    assert "cut: this Parquet lacks its footer" in refusal(write("cut", SAMPLE.read_bytes()[:-1]))
    assert labels(write("genes", "PAR1\tF2\nF2\tPAR4\n")) == "F2\tF2\nPAR1\tF2\nPAR4\tF2\n"


def test_table_with_a_log_of_deletions_is_refused():
    os.makedirs("table/_delta_log")
    write("table/part-0.parquet", SAMPLE.read_bytes())
    assert "Delta Lake" in skerry("run", "table").stderr


@needs_library
def test_file_of_pyarrow_in_every_command():
    given = [write("s3:[a]*'?", SAMPLE.read_bytes()), "--min-weight", 0.5]
    assert labels(*given, "--strict") == table_of([(1, 2), (2, 3), (6, 6)])
    assert skerry("verify", "labels.tsv", *given).returncode == 0
    assert summary_of("convert", *given, "-o", "graph.h5")["edges"] == 2
    assert summary_of("plan", *given)["vertices"] == 4
    (preview,) = summary_of("info", *given, "--preview")["files"]
    assert (preview["format"], preview["columns"]) == ("parquet", ["2", "3"])
    summary_of("convert", SAMPLE, "--keep-weights", "-o", "weighed.h5")
    assert labels("weighed.h5", "--min-weight", 0.85) == table_of([(1, 2)])
    run(*given, "-o", "result.h5")
    summary_of("extract", "result.h5", *given, "--largest", "-o", "part.tsv")
    assert labels("part.tsv") == table_of([(1, 2), (2, 3)])
    assert '"tags" holds lists' in refusal(SAMPLE, "--columns", "source,tags")
    assert "has only 4" in refusal(SAMPLE, "--columns", "2,5")


@needs_library
@pytest.mark.parametrize("columns, options", [
    ("(i % 100)::UTINYINT a, 18446744073709551615::UBIGINT - (i % 7)::UBIGINT b", []),
    ("i::INTEGER src, CASE WHEN i = 4000 THEN -9223372036854775808 ELSE i // 3 END dst", []),
    ("i child, CASE WHEN i % 3 = 0 THEN -1 ELSE i // 2 END parent", []),
    ("nullif(i % 900, 7)::DOUBLE src, nullif(i % 1800, 9)::DECIMAL(20) dst", []),
    ("i / 7 score, 'ü\"' || i // 2 AS source, repeat('x', i % 400) || i % 9 AS target", []),
    ("'n' || i source_id, if(i % 9 = 0, 'NA', 'n' || i // 2) target_id", ["--missing", "NA"]),
    ("i a, i // 2 b, nullif(i % 10, 3)::FLOAT / 10::FLOAT w", ["--max-weight", 0.7]),
    ("i % 5 f, 'p' || i % 700 p, i % 3 g, i % 50 q", ["--columns", "f+p,g+4", "--bipartite"]),
    ("i user_id, i % 50 item_id, i file_row_number", []),
    ("i / 7 score, i / 9 p, i a", [])])
def test_table_means_what_its_text_does(columns, options):
    query = f"SELECT {columns} FROM range(5000) t(i)"
    outcomes = []
    for kind, ranks in [("FORMAT CSV, HEADER", 1), (IN_GROUPS, 2)]:
        done = skerry("run", saved(query, "table", kind), *options, "-o", "labels.tsv", "--ranks",
                      ranks, "--progress", "none")
        said = [line for line in done.stderr.splitlines() if "warning" in line]
        rows = [line for line in done.stdout.splitlines() if line.startswith("rows")]
        outcomes.append((said, rows, done.stderr.split(": ")[-1] if done.returncode
                         else Path("labels.tsv").read_text()))
    assert outcomes[0] == outcomes[1]


@needs_library
def test_folder_of_parts_with_a_list_of_vertices():
    os.makedirs("table/day=1")
    saved(f"{PAIRS} WHERE i < 15000", "table/part-0.parquet", IN_GROUPS)
    saved(f"{PAIRS} WHERE i >= 15000", "table/day=1/part-1.parquet")
    saved(f"{PAIRS} LIMIT 0", "table/part-2.parquet")
    for name in "_SUCCESS", ".part-0.parquet.crc", "_common_metadata":
        write(f"table/{name}", b"crc\0")
    listed = saved("SELECT 'x' kind, i id FROM range(30000, 30020) t(i)", "listed.parquet")
    assert labels("table", "--vertices", listed, "--strict", "--ranks", 3) == table_of(
        EDGES + [(i, i) for i in range(30000, 30020)])


@needs_library
def test_damage_is_reported_with_the_file():
    data = bytearray(Path(saved(PAIRS, options=IN_GROUPS)).read_bytes())
    data[len(data) // 2:len(data) // 2 + 40000] = b"\xff" * 40000
    assert "bad: this Parquet is damaged" in refusal(write("bad", data), "--ranks", 2, last=True)


@needs_library
def test_stopped_job_resumes():
    job = [saved(PAIRS, options=IN_GROUPS), "-o", "out.tsv", "--scratch", "scratch"]
    stop_in("input", *job, *SPILLING)
    summary = run(*job, "--resume", "--ranks", 1)
    assert summary["resumed"] and summary["edges"] == COUNT
    assert Path("out.tsv").read_text() == table_of(EDGES)


@needs_library
@pytest.mark.parametrize("ids, kind", [("numbers", "UBIGINT"), ("names", "VARCHAR")])
def test_labels_are_written(ids, kind):
    edges = [(2**64 - 1 - a, b) for a, b in EDGES]
    run(write("edges", as_text(edges)), "--ids", ids, "-o", "out[1].parquet", "--ranks", 2)
    types, (header, *rows) = table_in(write("out", Path("out[1].parquet").read_bytes()))
    assert (types, header) == ([kind, kind], ["vertex", "label"])
    spell = int if ids == "numbers" else str
    assert as_text(rows) == table_of([map(spell, ends) for ends in edges])
    assert "give it as TSV" in skerry("verify", "out", "edges").stderr


@needs_library
def test_name_that_is_not_utf8_leaves_no_output():
    assert "not UTF-8" in refusal(write("edges", b"ann\tb\xf6b\n"), "-o", "out.parquet", last=True)
    assert os.listdir() == ["edges"]


@needs_library
def test_views_are_exported():
    def export(*view, mode="wb"):
        with open("view", mode) as file:
            return subprocess.run(words(SKERRY, "export", "result.h5", "--parquet", *view),
                                  stdout=file).returncode

    run(write("edges", "ann\tbob\nbob\tcy\ndee\teve\n"), "-o", "result.h5")
    assert export("--vertex", "eve") == 0
    assert table_in("view") == (["VARCHAR"] * 2, [["vertex", "label"], ["eve", "dee"]])
    assert (export("--sizes"), export(mode="ab")) == (0, 2)
    assert table_in("view") == (["VARCHAR", "UBIGINT"],
                                [["label", "size"], ["ann", "3"], ["dee", "2"]])
