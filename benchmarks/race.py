"""skerry, out of core, against programs that hold the graph in memory."""
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import charts
from digest import digest_pairs
from harness import Bench, Graph, Summary, median, most
from manual import Manual, Target, count, mib, table, taking

TIME_LIMITS = {"contigs": 0.75, "contigs as text": 0.9, "path": 0.75, "mesh": 1.5, "kronecker": 1.2}
SCRATCH_LIMITS = {"contigs": 56, "path": 56, "kronecker": 0}  # in bytes an edge


@dataclass
class Heat:
    edges: int
    ours: list[Summary]
    plain: list[Summary]
    tuned: list[Summary]

    @property
    def ratio(self) -> float:
        return median(self.ours) / median(self.plain)

    @property
    def scratch(self) -> float:
        return most(self.ours, "peak_scratch_bytes") / self.edges


def run_heats(bench: Bench, name: str, graph: Graph, rounds: int,
              text: Optional[Path] = None) -> dict[str, Heat]:
    sources = {name: None, f"{name} as text": text} if text else {name: None}
    plain: list[Summary] = []
    tuned: list[Summary] = []
    heats = {title: Heat(graph.edges, [], plain, tuned) for title in sources}
    for _ in range(rounds):
        plain.append(bench.union_find(graph, "plain"))
        tuned.append(bench.union_find(graph))
        for title, source in sources.items():
            heats[title].ours.append(bench.label(graph, source=source))
    return heats


def race(bench: Bench, manual: Manual) -> None:
    """against the in-memory union-find, on four graphs"""
    edges, scale, rounds = bench.size(64_000_000, 60_000), bench.size(22, 12), bench.rounds(3)
    text = bench.stream("graph.txt", "skerry-graph", "contigs", edges, "text")
    heats = run_heats(bench, "contigs", bench.shape("contigs", edges), rounds, text)
    text.unlink()
    heats |= run_heats(bench, "path", bench.shape("path", edges), rounds)
    mesh = f"mesh --dimensions 2 --probability 0.6 --vertices {edges * 5 // 6}"
    heats |= run_heats(bench, "mesh", bench.generate(mesh), rounds)
    heats |= run_heats(bench, "kronecker", bench.generate(f"kronecker --scale {scale}"), rounds)

    rows = [[name, count(heat.edges),
             *(f"{median(runs):.1f} s, {mib(most(runs, 'peak_rss_bytes'))} MiB"
               for runs in [heat.ours, heat.plain, heat.tuned])] for name, heat in heats.items()]
    chart = charts.bars("Seconds, from edges to labels", list(heats),
                        {"skerry": [median(heat.ours) for heat in heats.values()],
                         "plain": [median(heat.plain) for heat in heats.values()],
                         "tuned": [median(heat.tuned) for heat in heats.values()]})
    manual.report(
        "race", f"""skerry has two ranks and `--memory 256M`, and sorts its labels. The union-find
        has one core and all the memory, and always reads binary pairs. Both sync their labels to
        the disk. The mesh is a torus with 60% of its edges, in natural order, and the Kronecker
        graph has scale {scale}. The programs take turns. {taking(rounds)}""",
        table(["graph", "edges", "skerry", "plain union-find", "tuned union-find"], rows),
        manual.chart("race", "The times of skerry and of the union-find", chart),
        [Target(f"{name}: time over the plain one's", heats[name].ratio, limit)
         for name, limit in TIME_LIMITS.items()] +
        [Target(f"{name}: peak scratch, bytes an edge", heats[name].scratch, limit, style=".1f")
         for name, limit in SCRATCH_LIMITS.items()])
    write_headline(manual, heats["contigs"])


def write_headline(manual: Manual, heat: Heat) -> None:
    manual.write("headline", f"""On two ranks with `--memory 256M`, it labels a shuffled graph of
        {count(heat.edges)} edges and as many vertices in {median(heat.ours):.1f} seconds, with
        {heat.scratch:.0f} bytes of scratch an edge. An in-memory union-find on one core takes
        {median(heat.plain):.1f} seconds, or {median(heat.tuned):.1f} when it is fully tuned, and
        {mib(most(heat.tuned, "peak_rss_bytes"))} MiB or more.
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
    runs: dict[str, list[Summary]] = {"skerry": [], "tuned union-find": []}
    for _ in range(rounds):
        runs["tuned union-find"].append(bench.union_find(graph))
        runs["skerry"].append(bench.label(graph))
        for name, command in commands.items():
            runs.setdefault(name, []).append(run_peer(bench, graph, name, command))
    manual.report(
        "peers", f"""The graph is `contigs` with {count(graph.edges)} edges. Each program goes from
        binary pairs to a file of labels, so SciPy and igraph also pay for NumPy's renumbering of
        the ids. skerry has two ranks and `--memory 256M`. {taking(rounds)}""",
        table(["program", "seconds", "over skerry's", "peak RSS, MiB"],
              [[name, f"{median(each):.1f}", f"{median(each) / median(runs['skerry']):.1f}",
                mib(most(each, "peak_rss_bytes"))] for name, each in runs.items()]))
