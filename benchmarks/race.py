"""skerry, out of core, against programs that hold the graph in memory."""
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Optional

import charts
from digest import digest_pairs
from harness import Bench, Graph, Summary, median, most
from manual import Manual, Row, Target, count, mib, table, taking

FROM_DISK = "contigs, scratch on disk"
# Of skerry's time over the union-find's:
TIME_LIMITS = {"contigs": 0.45, "contigs as text": 0.55, "path": 0.55, "mesh": 1.4,
               "kronecker": 1.1}
SCRATCH_LIMITS = {"contigs": 24, "path": 24, "kronecker": 0}  # of the peak, in bytes an edge


@dataclass
class Comparison:
    """The runs of skerry and of the union-find on one graph."""
    edges: int
    ours: list[Summary]
    baseline: list[Summary]

    @property
    def ratio(self) -> float:
        return median(self.ours) / median(self.baseline)

    def bytes_an_edge(self, key: str) -> float:
        return most(self.ours, key) / self.edges


def compare(bench: Bench, graph: Graph, rounds: int,
            jobs: dict[str, tuple[Optional[Path], list[str]]]) -> dict[str, Comparison]:
    """Each job has a title, another file of the graph or None, and further options of skerry."""
    baseline: list[Summary] = []
    comparisons = {title: Comparison(graph.edges, [], baseline) for title in jobs}
    for _ in range(rounds):
        baseline.append(bench.union_find(graph))
        for title, (source, options) in jobs.items():
            comparisons[title].ours.append(bench.label(graph, *options, source=source))
    return comparisons


def race_row(manual: Manual, name: str, each: Comparison) -> Row:
    def cell(title: str, measured: float, limits: Mapping[str, float], style: str) -> str:
        if name not in limits:
            return format(measured, style)
        return manual.judge(Target(f"{title} on {name}", measured, limits[name],
                                   style=style)).cell()

    return [name, count(each.edges),
            *(f"{median(runs):.1f} s, {mib(most(runs, 'peak_rss_bytes'))} MiB"
              for runs in [each.ours, each.baseline]),
            cell("the time over the union-find's", each.ratio, TIME_LIMITS, ".2f"),
            cell("the peak scratch in bytes an edge", each.bytes_an_edge("peak_scratch_bytes"),
                 SCRATCH_LIMITS, ".1f"),
            f"{each.bytes_an_edge('spilled_bytes'):.0f}"]


def race(bench: Bench, manual: Manual) -> None:
    """against the in-memory union-find, on four graphs; also for the README"""
    edges, scale, rounds = bench.size(64_000_000, 60_000), bench.size(22, 12), bench.rounds(3)
    text = bench.stream("graph.txt", "skerry-graph", "contigs", edges, "text")
    spill = bench.size("", "--buffer 1M").split()  # so that the tiny graph has scratch to drop
    results = compare(bench, bench.shape("contigs", edges), rounds, {
        "contigs": (None, spill),
        FROM_DISK: (None, [*spill, "--scratch-cache", "drop"]),
        "contigs as text": (text, spill)})
    text.unlink()
    results |= compare(bench, bench.shape("path", edges), rounds, {"path": (None, [])})
    for name, recipe in [("mesh", f"--dimensions 2 --probability 0.6 --vertices {edges * 5 // 6}"),
                         ("kronecker", f"--scale {scale}")]:
        results |= compare(bench, bench.generate(f"{name} {recipe}"), rounds, {name: (None, [])})

    chart = charts.bars("Seconds, from edges to labels", list(results),
                        {"skerry": [median(each.ours) for each in results.values()],
                         "union-find": [median(each.baseline) for each in results.values()]})
    manual.report(
        "race",
        table(["graph", "edges", "skerry", "union-find", "time ratio",
               "peak scratch, bytes an edge", "written, bytes an edge"],
              [race_row(manual, name, each) for name, each in results.items()]),
        manual.chart("race", "The times of skerry and of the union-find", chart),
        f"""skerry has two ranks and `--memory 256M`. The page cache holds its scratch, except in
        the second row, which has `--scratch-cache drop`; the input stays cached. The mesh is a
        torus with 60% of its edges, in natural order, and the Kronecker graph has scale {scale}.
        {taking(rounds)}""")
    write_headline(manual, results["contigs"], results[FROM_DISK])


def write_headline(manual: Manual, cached: Comparison, from_disk: Comparison) -> None:
    manual.write("race-headline", f"""On two ranks with `--memory 256M`, skerry labels a shuffled
        graph of {count(cached.edges)} edges and as many vertices in {median(cached.ours):.1f}
        seconds while the page cache holds its scratch, and in {median(from_disk.ours):.1f} seconds
        from the disk, with the scratch dropped from the cache. It writes
        {from_disk.bytes_an_edge("spilled_bytes"):.0f} bytes an edge to scratch, which peaks at
        {from_disk.bytes_an_edge("peak_scratch_bytes"):.0f} bytes an edge. A tuned in-memory
        union-find on one core takes {median(cached.baseline):.1f} seconds and
        {mib(most(cached.baseline, "peak_rss_bytes"))} MiB.
        [Performance](doc/performance.md) has the method and the hardware.""")


def run_peer(bench: Bench, graph: Graph, name: str, command: str) -> Summary:
    labels = bench.work / "labels.u64"
    run = bench.timed("sh", "-c", command.replace("{edges}", shlex.quote(str(graph.path)))
                      .replace("{labels}", shlex.quote(str(labels))))
    digest = digest_pairs(labels)
    labels.unlink()
    bench.check(graph, digest, name)
    return run


def peers(bench: Bench, manual: Manual) -> None:
    """against SciPy, igraph and each --peer"""
    graph, rounds = bench.shape("contigs", bench.size(8e6, 2e4)), bench.rounds(1)
    script = shlex.join([sys.executable, str(Path(__file__).resolve().with_name("peer.py"))])
    commands = {name: f"{script} {name.lower()} {{edges}} {{labels}}"
                for name in ["SciPy", "igraph"]} | bench.peers
    runs: dict[str, list[Summary]] = {"skerry": [], "union-find": []}
    for _ in range(rounds):
        runs["union-find"].append(bench.union_find(graph))
        runs["skerry"].append(bench.label(graph))
        for name, command in commands.items():
            runs.setdefault(name, []).append(run_peer(bench, graph, name, command))
    manual.report(
        "peers",
        table(["program", "seconds", "peak RSS, MiB"],
              [[name, f"{median(each):.1f}", mib(most(each, "peak_rss_bytes"))]
               for name, each in runs.items()]),
        f"""Each program turns {count(graph.edges)} binary edges of `contigs` into a file of labels,
        so SciPy and igraph also pay for NumPy's renumbering of the ids. skerry has two ranks and
        `--memory 256M`. {taking(rounds)}""")
