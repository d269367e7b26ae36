"""path holds the least cap, as test_memory.py counts it."""
import numpy as np
from support import generate, run
from test_memory import run_within_cap


def test_cap_holds_for_a_level_that_is_larger():
    graph = generate("star", 3e6)
    edges = np.fromfile(graph[0], "<u8", 4).tolist()
    hub, leaf = sorted(edges[:2], key=edges.count, reverse=True)
    with open(graph[0], "ab") as file:
        np.array([leaf, 1, 1, 2, 2, 3], "<u8").tofile(file)
    run(*graph, "-o", "out.h5")
    found = run_within_cap(2, "out.h5", hub, 3, *graph, command="path")
    assert (found["length"], found["passes"]) == (4, 2)


def test_cap_holds_for_a_path_that_fills_it():
    ids = np.random.default_rng(1).permutation(400000).astype("<u8")
    np.column_stack([ids[:-1], ids[1:]]).tofile("chain.u64")
    graph = ["chain.u64", *generate("matching", 1e6)]
    run(*graph, "-o", "out.h5")
    found = run_within_cap(2, "out.h5", ids[0], ids[-1], *graph, command="path")
    assert found["path"] == [str(vertex) for vertex in ids.tolist()]
    assert [step["record"] for step in found["steps"]] == list(range(1, len(ids)))
