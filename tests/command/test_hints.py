"""Hints reach ROMIO, which prints those of each file that it opens."""
import os
import re
from pathlib import Path

import pytest
from support import refusal, skerry, write


def hints_seen(*arguments, **environment):
    """The values that each key had, over all opens of the input and the output."""
    done = skerry("run", write("edges", "1 2\n"), "-o", "out.tsv", *arguments,
                  env={**os.environ, "ROMIO_PRINT_HINTS": "1", **environment})
    assert done.returncode == 0, done.stderr
    assert Path("out.tsv").read_text() == "1\t1\n2\t1\n"
    seen = {}
    for key, value in re.findall(r"^key = (\S+) +value = (\S+)", done.stderr, re.MULTILINE):
        seen.setdefault(key, set()).add(value)
    return seen


@pytest.mark.parametrize("ranks", [1, 2])
def test_hints_reach_every_file(ranks):
    seen = hints_seen("--ranks", ranks, "--io-hint", "romio_ds_read=enable",
                      "--io-hint=ind_wr_buffer_size=12345", "--io-hint", "romio_ds_read=disable")
    assert (seen["romio_ds_read"], seen["ind_wr_buffer_size"]) == ({"disable"}, {"12345"})


def test_the_flag_wins_over_the_file_of_hints():
    write("hints", "romio_ds_read disable\nromio_ds_write disable\n")
    seen = hints_seen("--ranks", 2, "--io-hint", "romio_ds_write=enable",
                      ROMIO_HINTS=os.path.abspath("hints"))
    assert (seen["romio_ds_read"], seen["romio_ds_write"]) == ({"disable"}, {"enable"})


def test_no_hint_enlarges_the_collective_buffer():
    write("hints", "cb_buffer_size 1000000000\n")
    seen = hints_seen("--io-hint", "cb_buffer_size=1000000000", ROMIO_HINTS="hints")
    assert seen["cb_buffer_size"] == {"4096"}


@pytest.mark.parametrize("hint", ["key", "key=", "=value", "k" * 300 + "=v", "k=" + "v" * 2000],
                         ids=lambda hint: hint[:8])
def test_a_malformed_hint_is_refused(hint):
    assert "KEY=VALUE" in refusal(write("edges", "1 2\n"), "--io-hint", hint, status=2)
