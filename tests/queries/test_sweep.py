"""sweep gives SciPy's components at every level."""
import json
import random
import re
from pathlib import Path

import h5py
import pytest
from kmers import fasta, simulate_reads
from support import as_text, convert, random_names, skerry, summary_of, write
from weighted import (WEIGHTS, counts_in, dump_within, figures_of, labels_in, reads_within,
                      rows_within, solve, weighted_rows, write_rows)

NUMBERS = [random.Random(i).getrandbits(63) for i in range(6000)]
READS = simulate_reads(200, 100)


def sweep(inputs, flag, bounds, graph_at, ranks, keeps=True, has_edges=True):
    """Checks each level against the graph that `graph_at` gives for its bound."""
    summary = summary_of("sweep", *inputs, flag, ",".join(map(repr, bounds)), "--ranks", ranks,
                         "--buffer", "64K", *(["-o", "levels/"] if keeps else []))
    assert [level["bound"] for level in summary["levels"]] == bounds
    for level in summary["levels"]:
        figures, labels = solve(*graph_at(level["bound"]))
        assert figures_of(level) == {**figures, **({} if has_edges else {"edges": level["edges"]})}
        if keeps:
            assert labels_in(level["result"]) == labels
    return summary


@pytest.mark.parametrize("vertices, ranks, keeps", [
    (NUMBERS, 1, False), (NUMBERS, 2, True), (NUMBERS, 3, False), (NUMBERS[:300], 2, True),
    (random_names(2500), 2, True), (random_names(200), 1, True)], ids=lambda x: str(x)[:8])
def test_lower_bounds_on_weights(vertices, ranks, keeps):
    rows = weighted_rows(vertices, 8000)
    bounds = [0.7, 1e23, *WEIGHTS[4:7], 0.0]
    summary = sweep([write_rows("rows.csv", rows)], "--min-weight", bounds,
                    lambda bound: rows_within(rows, least=bound), ranks, keeps)
    assert summary["spilled_bytes"] > 0


def test_upper_bounds_on_a_stored_graph_of_names_and_a_result_that_verifies():
    rows = weighted_rows(random_names(1000), 2000)
    convert(write_rows("rows.csv", rows), "--keep-weights", "-o", "graph.h5")
    sweep(["graph.h5", "--min-weight", 0], "--max-weight", [0.1, 0.3],
          lambda bound: rows_within(rows, 0, bound), ranks=3)
    with h5py.File("levels/max-weight-0.3.h5") as result:
        assert result.attrs["bounds"] == b"--min-weight 0 --max-weight 0.3"
    summary_of("verify", "levels/max-weight-0.3.h5", "graph.h5", "--min-weight", 0, "--max-weight",
               0.3)


def test_the_list_may_be_of_a_later_column_and_listed_vertices_stay():
    write("hits", "1 2 9 0.1\n2 3 9 0.5\n3 4 1 0.1\n5 6 9 0.9\n")
    edges = {0.1: [(1, 2)], 0.6: [(1, 2), (2, 3)]}
    sweep(["hits", "--vertices", write("all", "1\n6\n"), "--weight-column", 3, "--min-weight", 5,
           "--weight-column", 4], "--max-weight", [0.1, 0.6], lambda x: (edges[x], [1, 6]), ranks=1)


@pytest.mark.parametrize("k, links, ranks", [
    (15, "reads", 3), (35, "reads", 1), (21, "overlap", 2)])
def test_counts_of_reads(k, links, ranks):
    inputs = [write("reads.fa", fasta(READS)), "-k", k, "--links", links]
    overlap = links == "overlap"
    if ranks == 1:
        sweep(inputs, "--min-count", [1, 2, 4], lambda bound: reads_within(READS, k, bound), ranks)
        return
    sweep([*inputs, "--min-count", 2], "--max-count", [2, 3, 50],
          lambda bound: reads_within(READS, k, 2, bound, overlap), ranks, has_edges=not overlap)
    with h5py.File("levels/max-count-3.h5") as result:
        assert (result.attrs["min_count"], result.attrs["max_count"]) == (2, 3)


@pytest.mark.parametrize("k", [20, 21])
def test_counts_of_a_dump(k):
    lines = list(counts_in(READS, 21).items())
    sweep([write("dump", as_text(lines)), "-k", k], "--min-count", [3, 2, 1],
          lambda bound: dump_within(lines, k, bound), ranks=2, keeps=False, has_edges=k == 20)


def test_table_and_page():
    write("hits", "a b 0.9\nb c 0.5\nd e 0.5\n")
    done = skerry("sweep", "hits", "--min-weight", "0.5,0.9", "--html", "page.html")
    assert [line.split() for line in done.stdout.splitlines()[:3]] == [
        "min-weight vertices edges components largest share".split(),
        "0.5 5 3 2 3 60.0%".split(), "0.9 2 1 1 2 100.0%".split()]
    (run,) = json.loads(re.search('json">(.*)</script>', Path("page.html").read_text())[1])
    assert [level["largest"] for level in run["levels"]] == [3, 2]


@pytest.mark.parametrize("arguments, status, message", [
    ("hits --min-weight 0.5", 2, "needs a list of values for one of --min-weight"),
    ("hits --min-weight 0.5,,0.7", 2, 'such as 0.5,0.7,1e3, not "0.5,,0.7"'),
    ("hits --min-weight 0.5,0.50", 2, "a list of different numbers"),
    ("hits --min-count 2,2.5", 2, "a list of different counts"),
    ("hits --min-weight 1,2 --max-weight 3,4", 2, "--min-weight and --max-weight have one"),
    ("hits --min-weight 1,2 --min-weight 0", 2, "given again after its list"),
    ("hits --min-weight 1,4 --max-weight 3", 2, "--min-weight 4 is above the other bound, 3"),
    ("hits --min-count 2,3", 1, "its counts are needed, but it has weights"),
    ("reads.fa -k 3 --min-weight 1,2", 1, "its weights are needed, but it has counts"),
    ("hits --min-weight 1,2 --html hits", 1, "that would replace an input"),
    ("reads.fa -k 3 --link-mates --min-count 1,2", 2, "--link-mates links other k-mers")])
def test_refusals(arguments, status, message):
    write("hits", "a b 0.9\n")
    write("reads.fa", ">r/1\nACGTA\n>r/2\nGGGTA\n")
    done = skerry("sweep", *arguments.split(), "--ranks", 1)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr
