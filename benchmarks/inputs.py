#!/usr/bin/env python3
"""Times the parsers, and whole jobs on names and on reads, and prints Markdown tables.

It fails if a count is wrong, if the memory cap is passed, or if integers or k-mer pairs are
parsed at less than --least-rate.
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

PARSED_EDGES = 20_000_000
PARSED = [("integers of 19 digits", "path", "text", True),
          ("integers of 8 digits", "ordered-path", "text", True),
          ("31-mer pairs", "path", "kmers", True),
          ("names of 20 bytes", "path", "names", False)]
NAMED_EDGES = 30_000_000
READS = ["500e6", "20", "0.002"]  # bytes, coverage, and errors a base
READ_OPTIONS = ["-k 31", "-k 31 --min-count 2", "-k 31 --min-count 2 --links overlap", "-k 55"]


def generate(args: argparse.Namespace, path: Path, program: str, *words: str) -> None:
    with path.open("wb") as file:
        subprocess.run([args.build / "bin" / program, *words], stdout=file, check=True)
    os.sync()


def call(args: argparse.Namespace, program: str, *words: Any) -> Summary:
    summary: Summary = json.loads(subprocess.check_output([args.build / "bin" / program, *words]))
    return summary


def time_parsers(args: argparse.Namespace, work: Path) -> None:
    print("| text | MB/s | million edges/s |\n|---|---|---|")
    for title, shape, form, has_target in PARSED:
        generate(args, work / "input", "skerry-graph", shape, str(PARSED_EDGES), form)
        runs = [call(args, "skerry-parse", work / "input") for _ in range(5)]
        seconds = statistics.median(run["seconds"] for run in runs)
        rate = (work / "input").stat().st_size / seconds / 1e6
        print(f"| {title} | {rate:.0f} | {PARSED_EDGES / seconds / 1e6:.0f} |")
        if runs[0]["edges"] != PARSED_EDGES or (has_target and rate < args.least_rate):
            sys.exit(f"{title}: {runs[0]['edges']} edges at {rate:.0f} MB/s")
    print(f"\nThe scans ran as {runs[0]['code']} code.\n")


def time_job(args: argparse.Namespace, title: str, work: Path, *words: Any) -> Summary:
    summary = call(args, "skerry", *words, "--json", "--progress", "none", "--scratch", work,
                   "--memory", args.memory, "--ranks", args.ranks)
    print(f"| {title} | {summary['vertices'] / 1e6:.1f} | {summary['seconds']:.1f} "
          f"| {summary['peak_rss_bytes'] / 2**20:.0f} "
          f"| {summary['peak_scratch_bytes'] / 1e9:.1f} |", flush=True)
    if summary["peak_rss_bytes"] > summary["memory_bytes"]:
        sys.exit(f"{title}: {summary['peak_rss_bytes']} bytes resident, which is over the cap")
    return summary


def time_names(args: argparse.Namespace, work: Path) -> None:
    text, graph, result = work / "input", work / "graph.h5", work / "result.h5"
    for shape, components in [("matching", NAMED_EDGES), ("path", 1)]:
        generate(args, text, "skerry-graph", shape, str(NAMED_EDGES), "names")
        runs = [time_job(args, f"`run`, names, `{shape}`", work, "run", text, "-o", result)]
        if shape == "path":
            time_job(args, "`convert` of that", work, "convert", text, "-o", graph)
            runs.append(time_job(args, "`run` on its graph file", work, "run", graph, "-o", result))
        for run in runs:
            if (run["vertices"], run["components"]) != (NAMED_EDGES + components, components):
                sys.exit(f"{shape}: {run['vertices']} vertices in {run['components']} components")


def time_reads(args: argparse.Namespace, work: Path) -> None:
    generate(args, work / "input", "skerry-reads", *READS)
    runs = [time_job(args, f"`run`, reads, `{options}`", work, "run", work / "input",
                     *options.split(), "-o", work / "result.h5") for options in READ_OPTIONS]
    if runs[1]["vertices"] != runs[2]["vertices"] or runs[1]["components"] < runs[2]["components"]:
        sys.exit("overlaps must keep the vertices, and can only join components")


def main() -> None:
    parts = {"parsers": time_parsers, "names": time_names, "reads": time_reads}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--ranks", default="2")
    parser.add_argument("--least-rate", type=float, default=400, help="in MB/s")
    args = parser.parse_args()
    for part in args.parts:
        if part != "parsers":
            print("| job | million vertices | seconds | peak RSS, MiB | peak scratch, GB |")
            print("|---|---|---|---|---|")
        with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
            parts[part](args, Path(work))


if __name__ == "__main__":
    main()
