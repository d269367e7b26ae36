"""The loads of the paper's three variants on one de Bruijn graph, and the picture of their charts.

The graph is that of seeded reads from a few random genomes of falling abundance, so it has long
components and many short ones.
"""
import os
import random
from pathlib import Path
from statistics import mean

from harness import Bench
from manual import Manual, Target, table

VARIANTS = ["sv-naive", "sv-exclude", "sv-balanced"]
READ_BASES = 100
GENOMES = [(40_000, 20), (60_000, 4), (120_000, 1.2), (240_000, 0.4)]  # bases, coverage
# Repeated edges would all be tuples, so the graph is made of the overlaps among distinct k-mers.
INPUT = ["reads.fa", "-k", "31", "--links", "overlap"]


def write_reads(path: Path, divisor: int) -> None:
    rng = random.Random(1)
    with path.open("w") as file:
        for whole, coverage in GENOMES:
            bases = whole // divisor
            genome = "".join(rng.choices("ACGT", k=bases))
            for _ in range(int(bases * coverage / READ_BASES)):
                start = rng.randrange(bases - READ_BASES)
                file.write(f">read\n{genome[start:start + READ_BASES]}\n")


def photograph(bench: Bench, picture: Path) -> None:
    page = bench.work / "variants.html"
    bench.call(bench.program("skerry"), "inspect", *VARIANTS, "--html", page)
    bench.call("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
               "--disable-background-networking", "--disable-component-update", "--disable-sync",
               *(["--no-sandbox"] if os.geteuid() == 0 else []), "--user-data-dir=profile",
               "--hide-scrollbars", "--window-size=1400,1290", "--screenshot=picture.png",
               page.as_uri())
    picture.write_bytes((bench.work / "picture.png").read_bytes())


def spread(load: list[int]) -> str:
    return " / ".join(f"{each / 1000:.0f}" for each in [min(load), mean(load), max(load)])


def variants(bench: Bench, manual: Manual) -> None:
    """the loads of the paper's three variants, and doc/inspect.png"""
    write_reads(bench.work / "reads.fa", bench.size(1, 100))
    ranks = bench.size(4, 2)
    loads = {}
    for variant in VARIANTS:
        run = bench.skerry("run", *INPUT, "-o", bench.result.name, "--algorithm", variant, "--keep",
                           variant, "--buffer", "4M", memory="1G", ranks=ranks)
        bench.verify(*INPUT)
        loads[variant] = [row["tuples_per_rank"]
                          for row in bench.inspect(bench.work / variant)["iterations"]]
    photograph(bench, manual.root / "doc/inspect.png")
    naive, exclude, balanced = loads.values()
    manual.show(
        f"""The variants run on {ranks} ranks on a de Bruijn graph of {run["vertices"]:,}
        31-mers in {run["components"]:,} components, from reads of four random genomes at falling
        coverage. doc/inspect.png has their charts. The table has the minimum, mean and maximum load
        of a rank, in thousands of tuples, as Figure 5 of the ParConnect paper does.""",
        table(["iteration", *(f"`{variant}`" for variant in loads)],
              [[iteration, *map(spread, rows)]
               for iteration, rows in enumerate(zip(*loads.values()), 1)]),
        """As short components complete, exclusion lowers the mean load, but leaves the ranks
        uneven. Rebalancing closes that gap.""",
        [Target("the last load without exclusion over that with it",
                sum(naive[-1]) / sum(exclude[-1]), 2, is_floor=True, style=".1f"),
         Target("the gap in tuples between ranks after rebalancing",
                max(max(row) - min(row) for row in balanced), 1, style=".0f")])
