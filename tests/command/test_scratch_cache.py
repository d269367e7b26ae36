"""--scratch-cache changes where scratch is held, and nothing of the result."""
import pytest
from support import as_text, export, random_edges, refusal, run, table_of, write


@pytest.mark.parametrize("cache", ["keep", "drop"])
@pytest.mark.parametrize("bits", [20, 64])
def test_labels_are_right_and_reads_are_counted(cache, bits):
    edges = random_edges(30000, bits)
    summary = run(write("edges", as_text(edges)), "-o", "out.h5", "--buffer", "256K", "--ranks", 2,
                  "--algorithm", "sv", "--scratch-cache", cache)
    assert export("out.h5") == table_of(edges)
    assert summary["scratch_read_bytes"] > summary["spilled_bytes"] / 2 > 0


def test_job_that_fits_reads_no_scratch():
    assert run(write("edges", "1 2\n"), "--scratch-cache", "drop")["scratch_read_bytes"] == 0


def test_unknown_choice_is_refused():
    assert "--scratch-cache" in refusal(write("edges", "1 2\n"), "--scratch-cache", "no", status=2)
