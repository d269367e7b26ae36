"""The algorithms with a label array keep the least cap, whether or not their vertices fit it."""
import pytest
from support import generate
from test_memory import run_within_cap


@pytest.mark.parametrize("algorithm", ["bfs-sv", "lacc", "local-global", "union-find"])
@pytest.mark.parametrize("edges, shrinks", [(5e5, False), (2e6, True)])
def test_cap_holds(algorithm, edges, shrinks):
    summary = run_within_cap(2, *generate("contigs", edges), "--algorithm", algorithm)
    assert summary["largest"] == edges / 2 + 1
    assert (summary["shrinking_iterations"] > 0) == shrinks
