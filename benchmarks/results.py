#!/usr/bin/env python3
"""Times export, extract and an update beside the run that made the result, as a Markdown table.

It fails if a record is lost, or if the memory cap is passed.
"""
import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from inputs import Summary, call, generate

EDGES = 16_000_000
READS = ["200e6", "20", "0.002"]  # bytes, coverage, and errors a base


def time_job(args: argparse.Namespace, title: str, work: Path, *words: Any) -> Summary:
    summary = call(args, "skerry", *words, "--json", "--progress", "none", "--scratch", work,
                   "--memory", args.memory, "--ranks", args.ranks)
    print(f"| {title} | {summary['seconds']:.1f} | {summary['peak_rss_bytes'] / 2**20:.0f} "
          f"| {summary['peak_scratch_bytes'] / 1e9:.1f} |", flush=True)
    if summary["peak_rss_bytes"] > summary["memory_bytes"]:
        sys.exit(f"{title}: {summary['peak_rss_bytes']} bytes resident, which is over the cap")
    return summary


def time_export(args: argparse.Namespace, work: Path, *words: str) -> None:
    began = time.monotonic()
    job = subprocess.Popen([args.build / "bin/skerry", "export", work / "result.h5", *words,
                            "--memory", args.memory, "--scratch", work], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(job.pid, 0)
    if status != 0:
        sys.exit(f"export {' '.join(words)} failed")
    print(f"| `{' '.join(['export', *words])}` | {time.monotonic() - began:.2f} "
          f"| {usage.ru_maxrss / 1024:.0f} | |", flush=True)


def time_extracts(args: argparse.Namespace, work: Path) -> None:
    common = ["extract", work / "result.h5", work / "input"]
    time_job(args, "`extract --largest`", work, *common, "--largest", "-o", work / "largest")
    time_job(args, "`extract --bins 64`", work, *common, "--bins", "64", "-o", work / "bins")
    written = sum(path.stat().st_size for path in (work / "bins").iterdir())
    if written != (work / "input").stat().st_size:
        sys.exit(f"the bins hold {written} bytes, unlike the input")
    shutil.rmtree(work / "bins")


def time_all(args: argparse.Namespace, work: Path) -> None:
    text, result = work / "input", work / "result.h5"
    generate(args, text, "skerry-graph", "contigs", str(EDGES), "text")
    time_job(args, "`run`, edges", work, "run", text, "-o", result)
    with text.open() as file:
        vertex = file.readline().split()[0]
    for view in ["", f"--vertex {vertex}", "--sizes", "--dense", "--clusters"]:
        time_export(args, work, *view.split())
    time_extracts(args, work)
    generate(args, text, "skerry-graph", "path", str(EDGES // 100), "text")
    time_job(args, "`run`, that result and 1% more edges", work, "run", result, text, "-o", result)

    generate(args, text, "skerry-reads", *READS)
    time_job(args, "`run`, reads, `-k 31 --min-count 2`", work, "run", text, "-k", "31",
             "--min-count", "2", "-o", result)
    time_extracts(args, work)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--ranks", default="2")
    args = parser.parse_args()
    print("| job | seconds | peak RSS, MiB | peak scratch, GB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        time_all(args, Path(work))


if __name__ == "__main__":
    main()
