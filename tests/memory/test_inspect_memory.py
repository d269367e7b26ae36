"""Keeping and inspecting hold the least cap."""
import subprocess

import pytest
from support import SKERRY, generate, words, write
from test_memory import run_within_cap


def lines_within_cap(*question):
    """GNU time is small, so the peak is not that of the process that was forked."""
    command = words(SKERRY, "inspect", "kept", *question, "--memory", "64M")
    with subprocess.Popen(["time", "-f", "%M", "-o", "peak", *command],
                          stdout=subprocess.PIPE) as asked:
        lines = set(asked.stdout)
    with open("peak") as peak:
        assert asked.returncode == 0 and 5 << 10 < int(peak.read()) <= 64 << 10
    return lines


@pytest.mark.parametrize("shape, edges, ranks, algorithm", [
    ("star", 2e6, 2, "sv"), ("contigs", 2e6, 1, "auto"), ("star", 4e5, 1, "sv-exclude")])
def test_cap_holds_while_keeping(shape, edges, ranks, algorithm):
    summary = run_within_cap(ranks, *generate(shape, edges), "--algorithm", algorithm, "--keep",
                             "kept")
    assert summary["spilled_bytes"] > 0 and summary["iterations"] > 0


def test_cap_holds_for_more_names_and_partitions_than_fit():
    count = 700000
    write("edges", "".join(f"left_{i * 7919 % count:040}\tright_{i:040}\n" for i in range(count)))
    run_within_cap(2, "edges", "--algorithm", "sv", "--keep", "kept")
    assert len(lines_within_cap("--partitions")) == 2 * count
    assert len(lines_within_cap("--top", 10**9)) == count
