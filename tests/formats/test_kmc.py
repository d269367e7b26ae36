"""KMC's database, as kmc and kmc_tools write it, is the graph that its dump is."""
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from kmers import fasta, simulate_reads
from support import labels, refusal, run, skerry, summary_of, words, write


def call(*arguments):
    subprocess.run(words(*arguments), check=True, capture_output=True)


def count(*options):
    write("reads.fa", fasta(simulate_reads(30, 400)))
    call("kmc", "-t1", "-m2", "-n64", "-p5", "-fm", "-ci1", *options, "reads.fa", "db", ".")
    return "db"


def dump(name):
    call("kmc_dump", name, "dump.txt")
    return "dump.txt"


def version_of(name):
    return int.from_bytes(Path(name + ".kmc_pre").read_bytes()[-12:-8], "little")


@pytest.mark.parametrize("made, version, options", [
    (["-k22"], 0x200, ["--min-count", 2, "--max-count", 3]),
    (["-k31", "-b", "-cs1"], 0x200, ["-k", 31, "--no-canonical"]),
    (["-k256", "-cs1000"], 0x200, []),
    (["-k4", "-cs4000000000", "-cx4000000000"], 0, ["--min-count", 60]),
    (["-k11", "-cs70000"], 0, ["--links", "overlap", "--min-count", 2])])
def test_database_is_its_dump(made, version, options):
    assert version_of(count(*made)) == version
    wanted = labels(dump("db"), *options)
    assert wanted and labels("db.kmc_pre", *options, "--ranks", 2, "--strict") == wanted


def test_database_is_read_once_by_any_name():
    os.mkdir("folder")
    call("kmc_tools", "-t1", "transform", count("-k40"), "sort", "folder/db")
    assert version_of("folder/db") == 0
    wanted = run(dump("db"), "-o", "result.h5")
    for names in ["folder"], ["folder/db"], ["folder/db.kmc_suf", "./folder/db.kmc_pre"]:
        summary = summary_of("info", *names)
        assert (summary["format"], summary["edges"]) == ("kmc", wanted["edges"])
    assert summary_of("convert", "db", "folder", "-o", "graph.h5")["edges"] == 2 * wanted["edges"]
    assert skerry("verify", "result.h5", "folder", "--ranks", 2).returncode == 0
    assert summary_of("plan", "db")["edges"] == summary_of("plan", "dump.txt")["edges"]
    previews = [summary_of("info", name, "--preview")["files"][0] for name in ("db", "dump.txt")]
    assert previews[0]["edges"] == previews[1]["edges"]
    summary_of("extract", "result.h5", "db", "--largest", "-o", "part.txt")
    part = run("part.txt")
    assert (part["components"], part["vertices"]) == (1, wanted["largest"])


def test_doubts_get_warnings():
    assert "KMC's -b" in run(count("-k9"), "--no-canonical")["warnings"][0]
    summary = run(count("-k9", "-ci3", "-cs2"))
    assert summary["edges"] == 0 == os.path.getsize(dump("db"))
    assert "-cs of at least its -ci" in summary["warnings"][0]


def test_damage_gets_its_name_and_cause():
    count("-k21")
    tables, records = (Path("db.kmc_" + ending).read_bytes() for ending in ("pre", "suf"))
    middle = len(records) // 2
    for pre, suf, cause in [
            (tables[:-1], records, "bad.kmc_pre lacks a marker, so it is cut short"),
            (tables, records[:middle], "bad.kmc_suf lacks a marker, so it is cut short"),
            (tables, b"", "bad.kmc_suf lacks a marker"),
            (tables, records[:50] + records[-4:], "not of one database"),
            (tables[:50] + b"\xff" + tables[51:], records, "has a table that is out of order"),
            (tables, records[:middle] + bytes(200) + records[middle + 200:], "is out of order")]:
        write("bad.kmc_pre", pre)
        write("bad.kmc_suf", suf)
        message = refusal("bad.kmc_pre", "--ranks", 2, last=True)
        assert message.startswith("skerry: bad.kmc_pre: ") and cause in message
    assert "needs both its files" in refusal(shutil.copy("db.kmc_pre", "lone.kmc_pre"))
    assert "cannot open half.kmc_pre" in refusal(shutil.copy("db.kmc_suf", "half.kmc_suf"))
    assert run(write("genes.txt", "KMCP1\tKMCS2\n"), "--no-header")["vertices"] == 2
