#!/usr/bin/env python3
"""Times skerry on graphs of several shapes, and prints a Markdown table.

It fails if a count is wrong, if the memory cap is passed, or if a shape takes more than
--limit times as long as the shuffled path. Shapes take turns, and each time is a median.
"""
import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Summary = dict[str, Any]

SHAPES = ["path", "contigs", "ordered-path", "star", "matching", "repeated-edge"]
CONTIG_EDGES = 100


def known_counts(shape: str, edges: int) -> Summary:
    """What graph.c makes."""
    if shape == "repeated-edge":
        return {"vertices": 2, "components": 1, "largest": 2}
    if shape == "matching":
        return {"vertices": 2 * edges, "components": edges, "largest": 2}
    if shape == "contigs":
        components = 1 + -(-(edges - edges // 2) // CONTIG_EDGES)
        return {"vertices": edges + components, "components": components,
                "largest": edges // 2 + 1}
    return {"vertices": edges + 1, "components": 1, "largest": edges + 1}


def measure(args: argparse.Namespace, shape: str, work: Path) -> Summary:
    graph, result = work / "graph.u64", work / "result.h5"
    result.unlink(missing_ok=True)
    with graph.open("wb") as file:
        subprocess.run([args.build / "bin/skerry-graph", shape, str(args.edges), "u64"],
                       stdout=file, check=True)
    os.sync()
    summary: Summary = json.loads(subprocess.check_output(
        [args.build / "bin/skerry", "run", graph, "--format", "u64", "-o", result, "--json",
         "--progress", "none", "--scratch", work, "--memory", args.memory, "--ranks", args.ranks,
         "--algorithm", args.algorithm]))
    for key, count in known_counts(shape, args.edges).items():
        if summary[key] != count:
            sys.exit(f"{shape}: {summary[key]} {key}, but the graph has {count}")
    if summary["peak_rss_bytes"] > summary["memory_bytes"]:
        sys.exit(f"{shape}: {summary['peak_rss_bytes']} bytes resident, which is over the cap")
    return summary


def report(runs: dict[str, list[Summary]], edges: int) -> float:
    """Returns the greatest ratio to the path."""
    seconds: dict[str, float] = {
        shape: statistics.median(run["seconds"] for run in runs[shape]) for shape in runs}
    print("| shape | seconds | against `path` | peak RSS, MiB | peak scratch, bytes an edge |")
    print("|---|---|---|---|---|")
    for shape in runs:
        rss = max(run["peak_rss_bytes"] for run in runs[shape])
        scratch = max(run["peak_scratch_bytes"] for run in runs[shape])
        print(f"| `{shape}` | {seconds[shape]:.1f} | {seconds[shape] / seconds['path']:.2f} "
              f"| {rss / 2**20:.0f} | {scratch / edges:.0f} |")
    return max(seconds.values()) / seconds["path"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, help=", ".join(SHAPES))
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--edges", type=lambda text: int(float(text)), default=30_000_000)
    parser.add_argument("--memory", default="128M")
    parser.add_argument("--ranks", default="2")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=2)
    args = parser.parse_args()

    runs: dict[str, list[Summary]] = {shape: [] for shape in ["path", *args.shapes]}
    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        for _ in range(args.rounds):
            for shape in runs:
                runs[shape].append(measure(args, shape, Path(work)))
    if report(runs, args.edges) > args.limit:
        sys.exit(f"a shape took more than {args.limit} times as long as the path")


if __name__ == "__main__":
    main()
