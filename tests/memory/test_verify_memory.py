"""verify holds the least cap, as test_memory.py counts it."""
import lzma
from pathlib import Path

import pytest
from support import generate, run, write
from test_memory import run_within_cap


@pytest.mark.parametrize("shape, edges, ranks, result", [
    ("contigs", 4e6, 2, "out.h5"), ("star", 4e6, 2, "out.tsv"), ("matching", 2e6, 1, "out.h5")])
def test_cap_holds_for_hubs_a_giant_and_many_components(shape, edges, ranks, result):
    graph = generate(shape, edges)
    run(*graph, "-o", result)
    assert run_within_cap(ranks, result, *graph, command="verify")["spilled_bytes"] > 0


def test_cap_holds_for_more_names_than_fit():
    write("edges", "".join(f"left_{i * 7919 % 500000:015}\tright_{i // 2 * (i % 2):014}\n"
                           for i in range(1000000)))
    run("edges", "-o", "out.h5")
    assert run_within_cap(2, "out.h5", "edges", command="verify")["spilled_bytes"] > 0
    run("edges", "-o", "out.tsv")
    write("out.tsv.xz", lzma.compress(Path("out.tsv").read_bytes(), filters=[
        {"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 8 << 20}]))
    run_within_cap(1, "out.tsv.xz", "edges", command="verify")
