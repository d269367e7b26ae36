"""The cap holds for long lists of inputs, and the default cap heeds limits on the address space."""
import re
import resource
from pathlib import Path

import pytest
from support import as_text, random_edges, run, skerry, table_of, write

MIB = 1 << 20


def measured(*arguments):
    """The outcome of a run on one rank, and its peak RSS."""
    done = skerry("run", *arguments, "-o", "out.h5", "--ranks", 1,
                  launcher=["/usr/bin/time", "-o", "rss", "-f%M"])
    return done, int(Path("rss").read_text().split()[-1]) << 10


def test_list_too_long_for_the_cap_is_refused_unread_and_fits_the_cap_that_is_advised():
    write("list", ("absent/" * 3 + "edges\n") * 1_000_000)
    done, rss = measured("--input-list", "list", "--memory", "64M")
    needed = int(re.search(r"needs (\d+)M with a list of 1000000 inputs", done.stderr)[1])
    assert done.returncode == 2 and rss < 64 * MIB
    done, rss = measured("--input-list", "list", "--memory", f"{needed}M")
    assert done.returncode == 1 and "absent/edges: cannot open" in done.stderr
    assert rss < needed * MIB


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_default_cap_heeds_ulimit(limit):
    edges = random_edges(3000)
    summary = run(write("edges", as_text(edges)), "-o", "out.tsv", "--ranks", 2,
                  preexec_fn=lambda: resource.setrlimit(limit, (700 * MIB, 700 * MIB)))
    assert 100 * MIB < summary["buffer_bytes"] < 525 * MIB
    assert Path("out.tsv").read_text() == table_of(edges)
