"""export, extract and an update hold the least cap, with few descriptors too."""
import lzma
import os
import random
import resource
import subprocess
import time
from pathlib import Path

import pytest
from support import SKERRY, convert, generate, run, status_of, summary_of, words, write
from test_memory import run_within_cap


@pytest.fixture(autouse=True)
def few_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def lines_within_cap(*arguments):
    peak = 0
    with open("printed", "w") as file, subprocess.Popen(
            words(SKERRY, "export", "out.h5", *arguments, "--memory", "64M"), stdout=file) as job:
        while job.poll() is None:
            peak = max(peak, int(status_of(job.pid).get("VmHWM", "0").split()[0]) << 10)
            time.sleep(0.02)
    assert job.returncode == 0 and 10 << 20 < peak <= 64 << 20
    return Path("printed").read_bytes().count(b"\n")


@pytest.mark.parametrize("shape, ranks, components", [("star", 1, 1), ("matching", 2, 2000000)])
def test_cap_holds_for_a_giant_and_for_many_components(shape, ranks, components):
    graph = generate(shape, 2e6)
    run(*graph, "-o", "out.h5")
    assert lines_within_cap("--clusters") == components
    summary = run_within_cap(ranks, "out.h5", *graph, "--bins", 1000, "--min-size", 2, "-o", "bins",
                             command="extract")
    assert summary["spilled_bytes"] > 0
    assert sum(map(os.path.getsize, Path("bins").glob("bin-*"))) == os.path.getsize("graph.u64")


def test_cap_holds_for_a_partition_of_more_reads_than_fit():
    rng = random.Random(1)
    letters = bytes.maketrans(bytes(range(256)), b"ACGT" * 64)
    halves = [rng.randbytes(24).translate(letters) for _ in range(600000)]
    write("reads.fa", b"".join(b">%d\n%s\n" % (i, halves[i // 2]) for i in range(1200000)))
    summary = run_within_cap(1, "reads.fa", "-k", 23, "-o", "bins", command="partition")
    assert summary["components"] == 600000 and summary["spilled_bytes"] > 0


def test_cap_holds_for_more_names_than_fit():
    write("edges", "".join(f"left_{i:025}\tright_{i // 2:024}\n" for i in range(500000)))
    run("edges", "-o", "out.h5")
    assert run_within_cap(1, "out.h5", "edges", "-o", "out.h5")["components"] == 250000
    assert lines_within_cap("--clusters") == 250000
    run_within_cap(1, "out.h5", "edges", "--min-size", 3, "-o", "all", command="extract")
    assert Path("all").read_bytes() == Path("edges").read_bytes()


def test_cap_holds_for_a_stored_graph():
    convert(*generate("matching", 1.5e6), "-o", "graph.h5")
    run("graph.h5", "-o", "out.h5")
    summary = run_within_cap(1, "out.h5", "graph.h5", "--without-largest", "-o", "rest.h5",
                             command="extract")
    assert summary["extracted"] == 1499999 and summary["spilled_bytes"] > 0


def test_cap_holds_for_the_gfa_and_bases_of_more_unitigs_than_fit():
    rng = random.Random(1)
    letters = bytes.maketrans(bytes(range(256)), b"ACGT" * 64)
    with open("unitigs.fa", "wb") as file:
        for i in range(0, 200000, 2):
            bases = rng.randbytes(200).translate(letters)
            file.write(b">%d L:+:%d:+\n%s\n>%d\n%s\n" % (i, i + 1, bases[:115], i + 1, bases[85:]))
        file.write(b">200000\n" + b"ACGT" * 17_000_000)
    run("unitigs.fa", "-o", "out.h5")
    run_within_cap(1, "out.h5", "unitigs.fa", "--max-size", 2, "-o", "out.gfa", command="extract")
    assert Path("out.gfa").read_bytes().count(b"\t30M\n") == 100000
    assert lines_within_cap("--sizes", "--bases", "out.gfa") == 100001
    assert Path("printed").read_text().endswith("\t2\t230\n200000\t1\t68000000\n")


def test_cap_holds_for_long_mates_beside_two_decompressors():
    genome = "".join(random.Random(1).choices("ACGT", k=1000000))
    read = f">one {'x' * 20_000_000}\n{genome}{'N' * 50_000_000}\n".encode()
    write("reads.xz", lzma.compress(read, filters=[
        {"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 4 << 20}]))
    run("reads.xz", "-k", 31, "-o", "out.h5")
    run_within_cap(1, "out.h5", "reads.xz", "reads.xz", "--largest", "-o", "out.fa",
                   command="extract")
    assert Path("out_1.fa").read_bytes() == Path("out_2.fa").read_bytes() == read


def test_partition_leaves_a_large_decompressor_its_memory():
    write("reads.fa.xz", lzma.compress(b">one\nGATTACAGATTACA\n", preset=9))
    run("reads.fa.xz", "-k", 11, "--memory", "160M", "--ranks", 1)
    summary = summary_of("partition", "reads.fa.xz", "-k", 11, "--memory", "160M", "--ranks", 1,
                         "-o", "bins")
    assert summary["reads"] == 1 and summary["peak_rss_bytes"] <= 160 << 20
