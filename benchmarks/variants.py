#!/usr/bin/env python3
"""Runs the paper's three variants on one de Bruijn graph, and prints their loads side by side.

The graph is that of seeded reads from a few random genomes of falling abundance, so it has long
components and many short ones. It fails unless exclusion lowers the mean load and rebalancing
closes the gap between ranks.
"""
import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

VARIANTS = ["sv-naive", "sv-exclude", "sv-balanced"]
READ_BASES = 100
GENOMES = [(40_000, 20), (60_000, 4), (120_000, 1.2), (240_000, 0.4)]  # bases, coverage


def write_reads(path: Path) -> None:
    rng = random.Random(1)
    with path.open("w") as file:
        for bases, coverage in GENOMES:
            genome = "".join(rng.choices("ACGT", k=bases))
            for _ in range(int(bases * coverage / READ_BASES)):
                start = rng.randrange(bases - READ_BASES)
                file.write(f">read\n{genome[start:start + READ_BASES]}\n")


def measure(skerry: Path, work: Path, ranks: str) -> dict[str, list[list[int]]]:
    """The tuples of each rank in each iteration. Repeated edges would all be tuples, so the
    graph is made of the overlaps among the distinct k-mers."""
    loads = {}
    for variant in VARIANTS:
        subprocess.run([skerry, "run", "reads.fa", "-k", "31", "--links", "overlap", "--ranks",
                        ranks, "--algorithm", variant, "--keep", variant, "--scratch", ".",
                        "--buffer", "4M", "--progress", "none"],
                       cwd=work, stdout=sys.stderr, check=True)
        figures = json.loads(subprocess.check_output([skerry, "inspect", work / variant, "--json"]))
        loads[variant] = [row["tuples_per_rank"] for row in figures["iterations"]]
    return loads


def report(loads: dict[str, list[list[int]]]) -> None:
    print("| iteration |", " | ".join(f"`{variant}`" for variant in loads), "|")
    print("|---" * (len(loads) + 1) + "|")
    for iteration, rows in enumerate(zip(*loads.values()), 1):
        cells = [" / ".join(f"{load / 1000:.0f}" for load in [min(row), sum(row) / len(row),
                                                              max(row)]) for row in rows]
        print(f"| {iteration} |", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--ranks", default="4")
    parser.add_argument("--html", type=Path, help="write the page of charts here")
    args = parser.parse_args()

    skerry = args.build.resolve() / "bin/skerry"
    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        write_reads(Path(work, "reads.fa"))
        loads = measure(skerry, Path(work).resolve(), args.ranks)
        if args.html:
            subprocess.run([skerry, "inspect", *VARIANTS, "--html", args.html.resolve()], cwd=work,
                           check=True)
    report(loads)
    naive, exclude, balanced = loads.values()
    if sum(exclude[-1]) >= sum(naive[-1]):
        sys.exit("exclusion did not lower the mean load")
    if max(max(row) - min(row) for row in balanced) > 1:
        sys.exit("rebalancing left a gap between ranks")


if __name__ == "__main__":
    main()
