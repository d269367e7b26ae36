"""The cap holds at its least, 64M a rank, as the kernel counts it from outside."""
import itertools
import json
import os
import random
import subprocess
import tempfile
import time

import pytest
from batch import stop_in
from support import SKERRY, generate, ranks_under, status_of, words, write


def run_within_cap(ranks, *arguments, command="run"):
    cap = ranks * 64 << 20
    peaks = {}
    with tempfile.TemporaryFile() as printed, subprocess.Popen(
            words(SKERRY, command, *arguments, "--ranks", ranks, "--memory", cap, "--json",
                  "--progress", "none"), stdout=printed) as job:
        while job.poll() is None:
            for pid in [job.pid, *ranks_under(job.pid)]:
                peak = int(status_of(pid).get("VmHWM", "0").split()[0]) << 10
                peaks[pid] = max(peaks.get(pid, 0), peak)
            time.sleep(0.02)
        assert job.returncode == 0
        printed.seek(0)
        summary = json.load(printed)
    assert ranks * 10 << 20 < sum(peaks.values()) <= cap
    assert summary["peak_rss_bytes"] <= cap
    return summary


@pytest.mark.parametrize("shape, edges, ranks, algorithm, output, largest", [
    ("path", 5e6, 1, "auto", "out.h5", 5000001),
    ("contigs", 8e6, 2, "auto", "out.tsv", 4000001),
    ("star", 8e6, 2, "sv", "out.h5", 8000001),
    ("matching", 6e6, 2, "auto", "out.h5", 2),
    ("repeated-edge", 8e6, 2, "sv", "out.h5", 2),
    ("star", 1e6, 1, "sv-balanced", "out.h5", 1000001),
    ("contigs", 12e6, 12, "auto", "out.h5", 6000001),
])
def test_cap_holds_for_a_graph_that_is_larger(shape, edges, ranks, algorithm, output, largest):
    summary = run_within_cap(ranks, *generate(shape, edges), "--algorithm", algorithm, "-o", output)
    assert summary["largest"] == largest and summary["spilled_bytes"] > 0


@pytest.mark.parametrize("section", ["input", "sv"])
def test_cap_holds_when_a_job_resumes_with_far_less(section):
    job = [*generate("contigs", 8e6), "-o", "out.h5", "--scratch", "scratch"]
    stop_in(section, *job, "--ranks", 2, "--memory", "1G", "--algorithm", "sv")
    summary = run_within_cap(1, *job, "--algorithm", "sv", "--resume")
    assert summary["resumed"] and summary["largest"] == 4000001


def test_cap_holds_for_a_line_that_is_longer():
    summary = run_within_cap(1, write("edges", "1 2 " + "x" * 100_000_000 + "\n2 3\n"))
    assert (summary["edges"], summary["largest"]) == (2, 3)


def test_cap_holds_for_more_names_than_fit():
    write("edges", "".join(f"left_{i * 7919 % 1500000:015}\tright_{i // 2:014}\n"
                           for i in range(1500000)))
    assert run_within_cap(2, "edges", "-o", "out.h5")["components"] == 750000
    assert run_within_cap(1, "edges", "-o", "graph.h5", command="convert")["vertices"] == 2250000
    run_within_cap(2, "graph.h5", "graph.h5", "-o", "twice.txt", command="convert")
    assert os.path.getsize("twice.txt") == 2 * os.path.getsize("edges")


@pytest.mark.parametrize("packer, options", [
    ("xz --lzma2=preset=0,dict=12M", ["-k", 31]),
    ("lz4 -B7", ["-k", 45, "--links", "overlap", "--min-count", 2])])
def test_cap_holds_for_reads_beside_a_decompressor(packer, options):
    genome = "".join(random.Random(1).choices("ACGT", k=1500000))
    reads = f">one\n{genome}\n>{'x' * 20_000_000}\n{genome}\n".encode()
    write("reads", subprocess.check_output(packer.split(), input=reads))
    assert run_within_cap(1, "reads", *options)["largest"] == len(genome) - options[1] + 1


def test_cap_holds_when_one_minimizer_has_most_of_the_reads():
    """Each read is one k-mer, and most of those have their minimizer in the primer."""
    rng = random.Random(1)
    primer = "".join(rng.choices("ACGT", k=19))
    ends = ["".join(bases) for bases in itertools.product("ACGT", repeat=6)]
    with open("reads", "w") as reads:
        for first in ends[::10]:
            reads.writelines(f">r\n{first}{primer}{last}\n" for last in ends)
        reads.writelines(f">a\n{'A' * 100_000}\n" for _ in range(600))
    summary = run_within_cap(1, "reads", "-k", 31, "--no-canonical")
    assert summary["vertices"] == len(ends[::10]) * len(ends) + 1
    assert summary["edges"] == 600 * (100_000 - 31)
