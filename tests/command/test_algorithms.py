"""The algorithms with a label array, as the command offers them."""
from pathlib import Path

import pytest
from batch import stop_in
from pytest import approx
from support import as_text, labels, random_edges, refusal, run, skerry, summary_of, table_of, write

ARRAY_ALGORITHMS = ["bfs-sv", "fastsv", "lacc", "local-global", "union-find", "contour"]


def generated(*recipe):
    summary_of("generate", *recipe, "-o", "graph.h5")
    return "graph.h5"


@pytest.mark.parametrize("algorithm", ARRAY_ALGORITHMS)
def test_the_log_says_when_sv_shrinks_the_graph_first(algorithm):
    edges = random_edges(6000)
    write("edges", as_text(edges))
    for buffer, shrinks in [("64K", True), ("4M", False)]:
        done = skerry("run", "edges", "-o", "out.tsv", "--algorithm", algorithm, "--buffer", buffer)
        assert done.returncode == 0, done.stderr
        assert ("SV shrinks the graph first" in done.stderr) == shrinks
        assert ("shrinking " in done.stdout) == shrinks
        assert Path("out.tsv").read_text() == table_of(edges)


@pytest.mark.parametrize("variant", ["syn", "1", "2", "m", "11mm", "1m1m"])
def test_every_variant_of_contour_labels_names(variant):
    edges = [(f"v{first}", f"v{second}") for first, second in random_edges(500)]
    arguments = [write("edges", as_text(edges)), "--no-header", "--algorithm", "contour",
                 "--variant", variant]
    assert labels(*arguments, "--ranks", 2) == table_of(edges)
    assert run(*arguments)["variant"] == variant


@pytest.mark.parametrize("options, note, most", [
    (["bfs-sv"], "the search stops at 64 levels", 64 + 16),
    (["contour", "--variant", "1"], "going on with order 2", 1024 + 16)])
def test_a_long_path_does_not_take_an_iteration_for_each_step(options, note, most):
    graph = generated("path", "--vertices", 8000, "--order", "random")
    done = skerry("run", graph, "--algorithm", *options)
    summary = dict(line.split()[:2] for line in done.stdout.splitlines())
    assert note in done.stderr
    assert summary["components"] == "1" and most - 16 < int(summary["iterations"]) <= most


@pytest.mark.parametrize("recipe, choice", [
    (["kronecker", "--scale", 12], "bfs-sv"),
    (["debruijn", "--vertices", 10000], "sv"),
    (["mesh", "--dimensions", 2, "--probability", 0.6, "--vertices", 10000], "sv"),
    (["mesh", "--dimensions", 3, "--probability", 0.4, "--vertices", 10000], "sv")])
def test_adaptive_searches_only_where_the_degrees_follow_a_power_law(recipe, choice):
    graph = generated(*recipe)
    summary = run(graph, "--algorithm", "adaptive", "--ranks", 2)
    chosen = run(graph, "--algorithm", choice, "--ranks", 2)
    assert summary["fit"]["chose"] == choice
    for key in "iterations", "components":
        assert summary[key] == chosen[key]
    assert 0 <= summary["fit"]["seconds"] < summary["seconds"]
    assert summary["fit"]["ks_statistic"] == approx(
        summary_of("info", graph, "--degrees")["ks_statistic"])


def test_the_threshold_decides_and_the_fit_is_of_the_graph_before_it_shrinks():
    arguments = [generated("kronecker", "--scale", 12), "--algorithm", "adaptive"]
    ks = run(*arguments)["fit"]["ks_statistic"]
    assert run(*arguments, "--ks-threshold", ks - 0.001)["fit"]["chose"] == "sv"
    summary = run(*arguments, "--ks-threshold", ks + 0.001, "--buffer", "64K")
    assert summary["fit"]["chose"] == "bfs-sv" and summary["fit"]["ks_statistic"] == ks
    assert summary["shrinking_iterations"] > 0


@pytest.mark.parametrize("options, cause", [
    (["--algorithm", "afforest"], "adaptive, fastsv, lacc, local-global, union-find, contour"),
    (["--algorithm", "contour", "--variant", "3"], "2, syn, 1, m, 11mm, 1m1m"),
    (["--variant", "2"], "needs --algorithm contour"),
    (["--algorithm", "bfs-sv", "--ks-threshold", "0.1"], "needs --algorithm adaptive"),
    *((["--algorithm", "adaptive", "--ks-threshold", bad], "above 0 and up to 1")
      for bad in ["0", "1.5", "nan", "0.1x", ""])])
def test_bad_options_are_refused(options, cause):
    assert cause in refusal(write("edges", "1 2\n"), *options, status=2)


@pytest.mark.parametrize("first, second, flag", [
    (["contour", "--variant", "syn"], ["contour"], "--variant"),
    (["adaptive"], ["adaptive", "--ks-threshold", "0.5"], "--ks-threshold")])
def test_a_job_resumes_only_with_the_same_options(first, second, flag):
    job = [generated("path", "--vertices", 1e5, "--order", "random"), "-o", "out.h5", "--buffer",
           "64K", "--resume", "--scratch", "scratch", "--algorithm"]
    stop_in("input", *job, *first)
    assert f"cannot resume: {flag} was" in refusal(*job, *second, status=2, last=True)
    summary = run(*job, *first)
    assert summary["resumed"] and summary["components"] == 1


@pytest.mark.parametrize("algorithm, vertices", [
    ("lacc", 1e5), ("union-find", 1e5), ("fastsv", 4e5)])
def test_plan_knows_whether_the_vertices_fit(algorithm, vertices):
    job = [generated("path", "--vertices", vertices, "--order", "random"), "--algorithm", algorithm,
           "--ranks", 2, "--buffer", "8M"]
    forecast, summary = summary_of("plan", *job), run(*job)
    assert forecast["route"] == summary["route"]
    assert forecast["route"] == ("sorting" if summary["shrinking_iterations"] else "array")
    assert summary["peak_scratch_bytes"] / 2 <= forecast["scratch_bytes"]
    assert forecast["scratch_bytes"] <= 2 * summary["peak_scratch_bytes"] + (2 << 20)
