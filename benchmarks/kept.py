#!/usr/bin/env python3
"""Keeps every iteration of a large run, and times the questions that read only a few pieces.

Each question is about other vertices, and the kept files leave the page cache before it. It fails
if a trace does not end in a finished partition, or takes more than --limit seconds.
"""
import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def keep_run(args: argparse.Namespace, work: Path) -> None:
    with (work / "graph.u64").open("wb") as file:
        subprocess.run([args.build / "bin/skerry-graph", "contigs", str(args.edges), "u64"],
                       stdout=file, check=True)
    subprocess.run([args.build / "bin/skerry", "run", work / "graph.u64", "--format", "u64",
                    "--keep", work / "kept", "--scratch", work, "--memory", args.memory, "--ranks",
                    args.ranks, "--algorithm", args.algorithm, "--progress", "none"], check=True)
    subprocess.run([args.build / "bin/skerry", "inspect", work / "kept"], check=True)


def some_edges(graph: Path, count: int) -> list[list[str]]:
    """The edges are shuffled, so the first are as good as any."""
    with graph.open("rb") as file:
        return [[str(int.from_bytes(file.read(8), "little")) for _ in range(2)]
                for _ in range(count)]


def ask(skerry: Path, kept: Path, question: list[str]) -> tuple[float, bytes]:
    for path in kept.iterdir():
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    start = time.monotonic()
    answer = subprocess.check_output([skerry, "inspect", kept, *question, "--json"])
    return time.monotonic() - start, answer


def measure(args: argparse.Namespace, work: Path) -> float:
    """Returns the time of the slowest trace."""
    skerry, kept = args.build / "bin/skerry", work / "kept"
    seconds: dict[str, list[float]] = {"--trace": [], "--joined": []}
    for edge in some_edges(work / "graph.u64", args.rounds):
        took, answer = ask(skerry, kept, ["--trace", edge[0]])
        if not json.loads(answer)["trace"][-1]["finished"]:
            sys.exit(f"the trace of {edge[0]} does not finish")
        seconds["--trace"].append(took)
        took, answer = ask(skerry, kept, ["--joined", *edge])
        if not json.loads(answer)["connected"]:
            sys.exit(f"the ends of the edge {edge} are not joined")
        seconds["--joined"].append(took)
    sizes = [path.stat().st_size for path in kept.glob("iteration-*.h5")]
    print(f"{len(sizes)} iterations in {sum(sizes) / 2**30:.1f} GiB")
    for question, times in seconds.items():
        print(f"{question}: median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")
    return max(seconds["--trace"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--edges", type=lambda text: int(float(text)), default=64_000_000)
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--ranks", default="2")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--limit", type=float, default=1)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        keep_run(args, Path(work))
        if measure(args, Path(work)) > args.limit:
            sys.exit(f"a trace took more than {args.limit} s")


if __name__ == "__main__":
    main()
