"""sweep, and bounds on a stored graph, hold the least cap, as test_memory.py counts it."""
import subprocess

from support import BIN, write
from test_memory import run_within_cap


def test_cap_holds_while_levels_outgrow_the_memory():
    with open("edges", "wb") as file:
        subprocess.run([BIN / "skerry-graph", "path", "3e6", "weighted"], stdout=file, check=True)
    levels = run_within_cap(1, "edges", "--min-weight", "0.99,0.5,0", "-o", "levels",
                            command="sweep")["levels"]
    assert levels[-1]["largest"] == 3000001


def test_cap_holds_for_more_names_than_fit():
    write("edges", "".join(f"left_{i:015}\tright_{i // 2:014}\t{i % 4}\n" for i in range(600000)))
    run_within_cap(1, "edges", "--keep-weights", "-o", "graph.h5", command="convert")
    levels = run_within_cap(1, "graph.h5", "--max-weight", "0,2", "-o", "levels",
                            command="sweep")["levels"]
    assert [level["vertices"] for level in levels] == [300000, 750000]
