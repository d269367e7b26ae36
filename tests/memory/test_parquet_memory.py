"""The cap holds what libduckdb takes, while it reads, afterwards, and while it writes."""
import subprocess

import pytest
from parquet import needs_library, saved
from support import SKERRY, refusal, summary_of, words

pytestmark = needs_library
PATH = "SELECT hash(i) src, hash(i + 1) dst FROM range({}) t(i)"


def run_within(cap, *arguments):
    """Returns what the job said, whether or not it found the cap enough."""
    done = subprocess.run(words("/usr/bin/time", "-f", "%M", SKERRY, "run", "edges.parquet",
                                *arguments, "--ranks", 1, "--memory", f"{cap}M"),
                          capture_output=True, text=True)
    assert 40 << 10 < int(done.stderr.split()[-1]) <= cap << 10, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("edges, group_rows, cap, output", [
    (3000000, 122880, 124, "out.h5"), (500000, 500000, 160, "out.parquet")])
def test_cap_holds(edges, group_rows, cap, output):
    saved(PATH.format(edges), options=f"FORMAT PARQUET, ROW_GROUP_SIZE {group_rows}")
    assert f"largest      {edges + 1} vertices" in run_within(cap, "-o", output)


def test_long_names_are_read_within_the_cap_or_not_at_all():
    saved("SELECT repeat('x', 4000) || i % 50 src, repeat('x', 4000) || i % 51 dst "
          "FROM range(30000) t(i)")
    said = run_within(220)
    assert "largest      51 vertices" in said or "raise --memory" in said


def test_ranks_are_chosen_with_room_for_the_library():
    saved(PATH.format(2200000), options="FORMAT PARQUET, COMPRESSION UNCOMPRESSED")
    assert summary_of("plan", "edges.parquet", "--memory", "256M")["ranks"] == 1


def test_cap_without_room_for_the_library_is_refused():
    assert "raise --memory" in refusal(saved(PATH.format(9)), "--ranks", 1, "--memory", "64M")
