"""A job that is killed at any instant, and resumed, ends with the labels of one that was not.

SKERRY_TEST_KILLS and SKERRY_TEST_SEED make the search longer or different.
"""
import json
import os
import random
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest
from batch import EAGER, freeze, kill, started
from support import (BIN, PATIENCE_SECONDS, as_text, export, generate, labels,
                     random_edges, random_names, ranks_under, status_of, wait_until, words, write)


def numbers():
    return [write("edges", as_text(random_edges(150000)))]


def binary():
    return [*generate("contigs", 1.5e5), "--algorithm", "sv"]


def shuffled():
    return generate("contigs", 1.5e5)


def ordered():
    return generate("ordered-path", 5e5)


def names():
    pool = random_names(60000)
    rng = random.Random(1)
    return [write("names", as_text(rng.sample(pool, 2) for _ in range(40000))), "--ids", "names",
            "--no-header"]


def reads():
    fastq = subprocess.check_output(words(BIN / "skerry-reads", 6e5, 5, 0.01))
    return [write("reads.fq", fastq), "-k", 33, "--min-count", 2, "--links", "overlap"]


def mates():
    fastq = subprocess.check_output(words(BIN / "skerry-reads", 1.2e6, 5, 0.01))
    return [write("reads.fq", fastq), "-k", 25, "--max-count", 9, "--link-mates"]


JOBS = [(numbers, "out.tsv"), (binary, "out.h5"), (shuffled, "out.h5"), (ordered, "out.h5"),
        (names, "out.tsv"), (reads, "out.h5"), (mates, "out.h5")]


def text_of(output):
    return export(output) if output.endswith(".h5") else Path(output).read_text()


def attempt(arguments, rng, seconds):
    """Returns the summary, or None if the job was killed first."""
    with started(*arguments, "--resume", "--json") as job:
        try:
            output, errors = job.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            family = freeze(job.pid)
            one_rank = rng.sample(ranks_under(job.pid) or family, 1)
            kill(rng.choice([family, family, one_rank]))
            kill(family, signal.SIGCONT)
            job.communicate(timeout=PATIENCE_SECONDS)
            wait_until(lambda: not any(map(status_of, family)))
            return None
    if job.returncode != 0:
        report = Path(write("stderr.txt", f"{shlex.join(job.args)}\n{errors}")).absolute()
        pytest.fail(f"status {job.returncode}; {report} keeps this:\n{report.read_text()}")
    return json.loads(output)


@pytest.mark.parametrize("make, output", JOBS, ids=[make.__name__ for make, _ in JOBS])
def test_labels_outlive_kills(make, output):
    rng = random.Random(f"{os.environ.get('SKERRY_TEST_SEED', 1)} {make.__name__}")
    kills_left = -(-int(os.environ.get("SKERRY_TEST_KILLS", 20)) // len(JOBS))
    graph = make()
    expected = labels(*graph)
    job = [*graph, "-o", output, "--scratch", "scratch", *EAGER]
    start = time.monotonic()
    whole = attempt([*job, "--ranks", 2, "--buffer", "256K"], rng, PATIENCE_SECONDS)
    span = time.monotonic() - start
    assert whole["spilled_bytes"] > 0 and whole["iterations"] > 0

    ranks, resumed = 2, 0
    while kills_left > 0:
        os.unlink(output)
        summary = None
        while not summary:
            ranks = rng.choice([ranks, ranks, 1, 2, 3, 4])
            buffer = rng.choice(["256K", "256K", "160K", "1M"])
            seconds = rng.uniform(0, span / 2) if kills_left > 0 else PATIENCE_SECONDS
            summary = attempt([*job, "--ranks", ranks, "--buffer", buffer], rng, seconds)
            assert summary or kills_left > 0
            kills_left -= not summary
            assert not Path(output).exists() or text_of(output) == expected
        assert text_of(output) == expected
        assert os.listdir("scratch") == [] and not Path(output + ".partial").exists()
        resumed += summary["resumed"]
    print(f"{resumed} jobs ended on work of an attempt that was killed")
