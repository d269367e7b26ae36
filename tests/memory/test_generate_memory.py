"""generate and info --degrees hold the least cap, as test_memory.py counts it."""
import pytest
from support import generate
from test_memory import run_within_cap


@pytest.mark.parametrize("recipe, spills", [
    ("kronecker --scale 19 -o out.u64", False), ("debruijn --vertices 3e6 -o out.counts", False),
    ("ad3 --vertices 4e6 -o out.h5", True), ("debruijn --vertices 2e6 -o out.mtx", True)])
def test_cap_holds_while_generating(recipe, spills):
    summary = run_within_cap(2, *recipe.split(), command="generate")
    assert (summary["spilled_bytes"] > 0) == spills


@pytest.mark.parametrize("shape, ranks, vertices, largest", [
    ("matching", 1, 8e6, 1), ("star", 2, 4e6 + 1, 4e6), ("repeated-edge", 2, 2, 4e6)])
def test_cap_holds_while_counting_degrees(shape, ranks, vertices, largest):
    summary = run_within_cap(ranks, *generate(shape, 4e6), "--degrees", command="info")
    assert sum(count for _, _, count in summary["degrees"]) == vertices
    assert summary["largest_degree"] == largest
