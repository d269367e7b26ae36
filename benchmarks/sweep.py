"""Eight levels of one bound in a sweep, against a run for each."""
from typing import NamedTuple

from harness import Bench, median, most, require
from inputs import COVERAGE, ERRORS_A_BASE
from manual import Manual, Row, Target, count, mib, table, taking

FIGURES = ["vertices", "edges", "components", "largest"]


class Job(NamedTuple):
    title: str
    options: str  # that end with the bound's flag
    bounds: list[float]


EDGES = Job("edges", "--min-weight", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8])
READS = Job("reads", "-k 31 --min-count 2 --max-count", [5, 10, 15, 20, 30, 50, 100, 200])


def race(bench: Bench, job: Job, rounds: int) -> tuple[Row, Target]:
    bounds = bench.size(job.bounds, job.bounds[::7])
    sweeps, runs = [], []
    for _ in range(rounds):
        sweeps.append(bench.skerry("sweep", "input", *job.options.split(),
                                   ",".join(map(str, bounds))))
        each = [bench.skerry("run", "input", *job.options.split(), bound) for bound in bounds]
        require(all(level[key] == run[key] for key in FIGURES
                    for level, run in zip(sweeps[-1]["levels"], each)), "a level is not its run")
        runs.append({"wall_seconds": sum(run["wall_seconds"] for run in each)})
    ratio = median(sweeps) / median(runs)
    return ([job.title, f"`{job.options}`", f"{median(sweeps):.1f}", f"{median(runs):.1f}",
             f"{ratio:.2f}", mib(most(sweeps, "peak_rss_bytes"))],
            Target(f"the ratio on {job.title}", ratio, 0.5))


def sweep(bench: Bench, manual: Manual) -> None:
    """eight levels of a bound, against eight runs"""
    edges, size = bench.size((32_000_000, 240_000_000), (10_000, 100_000))
    rounds = bench.rounds(1)
    bench.stream("input", "skerry-graph", "contigs", edges, "weighted")
    races = [race(bench, EDGES, rounds)]
    bench.stream("input", "skerry-reads", size, COVERAGE, ERRORS_A_BASE)
    races.append(race(bench, READS, rounds))
    manual.report(
        "sweep",
        f"""Eight levels on two ranks under `--memory 256M`, with no labels written: of
        {count(edges)} shuffled edges of paths, as text with even weights, and of
        {size / 1e6:g} MB of FASTQ. {taking(rounds)}""",
        table(["input", "bound", "sweep, seconds", "eight runs", "ratio", "peak RSS, MiB"],
              [row for row, _ in races]),
        [target for _, target in races])
