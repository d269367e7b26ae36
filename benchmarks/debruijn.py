"""The components of reads, against KMC's mere counting of their k-mers."""
import json
import shutil
from typing import NamedTuple

from harness import Bench, Summary, median, most, require
from inputs import COVERAGE, ERRORS_A_BASE
from manual import Manual, Row, Target, mib, table, taking

NO_BOUND = 10**9  # KMC's default


class Job(NamedTuple):
    k: int
    min_count: int
    max_count: int = NO_BOUND
    links: str = "reads"
    most_ratio: float = 1.0

    @property
    def options(self) -> str:
        return (f"-k {self.k}" + f" --min-count {self.min_count}" * (self.min_count > 1)
                + f" --max-count {self.max_count}" * (self.max_count != NO_BOUND)
                + f" --links {self.links}" * (self.links != "reads"))


JOBS = [Job(31, 2, most_ratio=0.8), Job(31, 1, most_ratio=1.1), Job(31, 2, 100, "overlap", 1.0),
        Job(55, 2, most_ratio=1.3)]


def count_kmers(bench: Bench, job: Job) -> Summary:
    fewer_bins: list[str] = bench.size([], ["-n64"])
    run = bench.timed("kmc", f"-k{job.k}", f"-ci{job.min_count}", f"-cx{job.max_count}", "-t2",
                      "-m2", "-hp", *fewer_bins, "-jkmc.json", "input", "counts", bench.work)
    figures = json.loads((bench.work / "kmc.json").read_text())["Stats"]
    return run | {"vertices": figures["#Unique_counted_k-mers"]}


def race(bench: Bench, job: Job, rounds: int) -> tuple[Row, float]:
    ours, theirs = [], []
    for _ in range(rounds):
        bench.result.unlink(missing_ok=True)
        theirs.append(count_kmers(bench, job))
        ours.append(bench.skerry("run", "input", *job.options.split(), "-o", bench.result))
    require(ours[0]["vertices"] == theirs[0]["vertices"], f"{job.options}: KMC has other k-mers")
    bench.verify("input", *job.options.split())
    ratio = median(ours) / median(theirs)
    return [f"`{job.options}`", f"{ours[0]['vertices'] / 1e6:.1f}", f"{median(ours):.1f}",
            f"{median(theirs):.1f}", f"{ratio:.2f}", mib(most(ours, "peak_rss_bytes")),
            mib(most(theirs, "peak_rss_bytes"))], ratio


def debruijn(bench: Bench, manual: Manual) -> None:
    """jobs on reads, against KMC"""
    require(shutil.which("kmc") is not None, "kmc is missing; it is in Debian's package kmc")
    size, rounds = bench.size(500_000_000, 100_000), bench.rounds(3)
    bench.stream("input", "skerry-reads", size, COVERAGE, ERRORS_A_BASE)
    races = {job: race(bench, job, rounds) for job in bench.size(JOBS, JOBS[:1])}
    manual.report(
        "debruijn",
        f"""On {size / 1e6:g} MB of FASTQ at {COVERAGE}-fold coverage, skerry labels the k-mers on
        two ranks under `--memory 256M`. KMC only counts them, on two threads with its least memory,
        2 GB. `skerry verify` checks each result. {taking(rounds)}""",
        table(["options", "million k-mers", "seconds", "KMC's", "ratio", "peak RSS, MiB", "KMC's"],
              [row for row, _ in races.values()]),
        [Target(f"the time over KMC's with `{job.options}`", ratio, job.most_ratio)
         for job, (_, ratio) in races.items()])
