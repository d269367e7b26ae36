"""How the time depends on the ranks, the edges and the cap."""
from harness import Bench, Summary, median, most
from manual import Manual, Target, count, mib, table, taking

CAPS = ["128M", "256M", "512M", "1G", "2G", "4G", "8G", "16G"]
NOISE = 1.1  # two medians of one job differ by up to this


def ranks(bench: Bench, manual: Manual) -> None:
    """two ranks against one"""
    graph, rounds = bench.shape("contigs", bench.size(64e6, 2e4)), bench.rounds(2)
    runs: dict[int, list[Summary]] = {1: [], 2: []}
    for _ in range(rounds):
        for number, each in runs.items():
            each.append(bench.label(graph, ranks=number))
    manual.report(
        "ranks", f"""Under `--memory 256M` in all, {count(graph.edges)} edges of `contigs` take
        {median(runs[1]):.1f} s on one rank and {median(runs[2]):.1f} s on two. {taking(rounds)}""",
        [Target("the speedup on two ranks", median(runs[1]) / median(runs[2]), 1.6, is_floor=True)])


def growth(bench: Bench, manual: Manual) -> None:
    """ten times the edges under one cap"""
    sizes = bench.size([32e6, 320e6], [1e4, 1e5])
    runs = {}
    for edges in sizes:
        graph = bench.shape("contigs", edges)
        runs[edges] = [bench.label(graph)
                       for _ in range(bench.rounds(3 if edges == sizes[0] else 1))]
    pace = {edges: median(each) / edges * 1e9 for edges, each in runs.items()}
    manual.report(
        "growth",
        table(["edges", "runs", "seconds", "ns an edge", "peak RSS, MiB"],
              [[count(edges), len(each), f"{median(each):.1f}", f"{pace[edges]:.0f}",
                mib(most(each, "peak_rss_bytes"))] for edges, each in runs.items()]),
        "These are median times for `contigs`, on two ranks under `--memory 256M`.",
        [Target("the largest job's time an edge over the smallest's",
                pace[sizes[-1]] / pace[sizes[0]], 1.3)])


def caps(bench: Bench, manual: Manual) -> None:
    """one graph under caps from 128M to 16G"""
    graph, rounds = bench.shape("contigs", bench.size(32e6, 2e4)), bench.rounds(2)
    runs: dict[str, list[Summary]] = {cap: [] for cap in bench.size(CAPS, CAPS[:2])}
    for _ in range(rounds):
        for cap, each in runs.items():
            each.append(bench.label(graph, memory=cap))
    seconds = [median(each) for each in runs.values()]
    worst = max(seconds[at] / min(seconds[:at]) for at in range(1, len(seconds)))
    manual.show(
        f"""The graph is `contigs` with {count(graph.edges)} edges, on two ranks. The caps
        take turns. {taking(rounds)} More memory should never be slower, beyond the noise that the
        limit allows.""",
        table(["`--memory`", "seconds", "iterations", "peak RSS, MiB", "written, bytes an edge"],
              [[cap, f"{median(each):.1f}", each[0]["iterations"],
                mib(most(each, "peak_rss_bytes")),
                f"{most(each, 'spilled_bytes') / graph.edges:.0f}"] for cap, each in runs.items()]),
        [Target("a cap's time over that of the best smaller cap", worst, NOISE)])
