#!/usr/bin/env python3
"""Runs the algorithms on generated graphs, and prints Markdown tables of what each took.

It fails if they disagree on a count, if the memory cap is passed, or if auto takes more than
--limit times as long as the fastest on a graph. Algorithms take turns, and each time is a median.
"""
import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable

Summary = dict[str, Any]
Runs = dict[str, list[Summary]]

ALGORITHMS = ["auto", "sv", "bfs-sv", "adaptive", "fastsv", "lacc", "local-global", "union-find",
              "contour"]
COUNTS = ["vertices", "components", "largest"]
FIGURES: dict[str, Callable[[Summary], float]] = {
    "seconds": lambda run: float(run["seconds"]),
    "iterations": lambda run: float(run["iterations"]),
    "MiB exchanged": lambda run: float(run["exchanged_bytes"]) / 2**20}


def recipes(scale: int) -> dict[str, str]:
    """The Kronecker graph has an eighth of the others' vertices, and twice that many edges."""
    vertices = f"--vertices {1 << scale}"
    return {"kronecker": f"kronecker --scale {scale - 3}",
            "2D60": f"mesh --dimensions 2 --probability 0.6 {vertices}",
            "3D20": f"mesh --dimensions 3 --probability 0.2 {vertices}",
            "ad3": f"ad3 {vertices}",
            "path": f"path --order random {vertices}",
            "debruijn": f"debruijn {vertices}"}


def skerry(args: argparse.Namespace, work: Path, *words: str | Path) -> Summary:
    summary: Summary = json.loads(subprocess.check_output(
        [args.build / "bin/skerry", *words, "--json", "--progress", "none", "--scratch", work,
         "--memory", args.memory, "--ranks", args.ranks]))
    if summary["peak_rss_bytes"] > summary["memory_bytes"]:
        sys.exit(f"{words}: {summary['peak_rss_bytes']} bytes resident, which is over the cap")
    return summary


def measure(args: argparse.Namespace, recipe: str, work: Path) -> Runs:
    graph, result = work / "graph.h5", work / "result.h5"
    skerry(args, work, "generate", *recipe.split(), "-o", graph)
    runs: Runs = {name: [] for name in args.algorithms}
    for _ in range(args.rounds):
        for name in runs:
            algorithm, _, variant = name.partition(":")
            result.unlink(missing_ok=True)
            runs[name].append(skerry(args, work, "run", graph, "-o", result, "--algorithm",
                                     algorithm, *(["--variant", variant] if variant else [])))
    if len({tuple(run[key] for key in COUNTS) for each in runs.values() for run in each}) > 1:
        sys.exit(f"the algorithms disagree on {recipe}")
    return runs


def median(runs: list[Summary], figure: str) -> float:
    return statistics.median(map(FIGURES[figure], runs))


def print_table(graphs: dict[str, Runs], algorithms: list[str], figure: str) -> None:
    digits = 2 if figure == "seconds" else 0
    print(f"| {figure} | {' | '.join(graphs)} |\n|---|{'---|' * len(graphs)}")
    for name in algorithms:
        cells = (f"{median(runs[name], figure):.{digits}f}" for runs in graphs.values())
        print(f"| `{name}` | {' | '.join(cells)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=ALGORITHMS,
                        help="values of --algorithm, or contour:VARIANT")
    parser.add_argument("--graphs", nargs="+", choices=recipes(3), default=list(recipes(3)))
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--scale", type=int, default=21, help="the logarithm of the vertices")
    parser.add_argument("--memory", default="2G")
    parser.add_argument("--ranks", default="2")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=1.15)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        graphs = {name: measure(args, recipes(args.scale)[name], Path(work))
                  for name in args.graphs}
    for figure in FIGURES:
        print_table(graphs, args.algorithms, figure)
    for graph, runs in graphs.items():
        seconds = {name: median(each, "seconds") for name, each in runs.items()}
        if seconds.get("auto", 0) > args.limit * min(seconds.values()):
            sys.exit(f"{graph}: auto took more than {args.limit} times as long as the fastest")


if __name__ == "__main__":
    main()
