#!/usr/bin/env python3
"""Measures the share of a job's time that goes to checkpoints, at the default interval.

The job must outlast that interval. It fails if none is made, or if they take more than --limit.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--edges", default="800e6")
    parser.add_argument("--memory", default="1G")
    parser.add_argument("--every", help="seconds, in place of the default")
    parser.add_argument("--limit", type=float, default=0.05)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", args.build)) as work:
        graph = Path(work, "graph.u64")
        with graph.open("wb") as file:
            subprocess.run([args.build / "bin/skerry-graph", "path", args.edges, "u64"],
                           stdout=file, check=True)
        os.sync()
        summary = json.loads(subprocess.check_output(
            [args.build / "bin/skerry", "run", graph, "--format", "u64", "-o", Path(work, "out.h5"),
             "--json", "--progress", "none", "--scratch", work, "--memory", args.memory, "--ranks",
             "2", *(["--checkpoint-every", args.every] if args.every else [])]))
    share = summary["checkpoint_seconds"] / summary["seconds"]
    print("| seconds | checkpoints | their seconds | their share | peak scratch, bytes an edge |")
    print("|---|---|---|---|---|")
    print(f"| {summary['seconds']:.0f} | {summary['checkpoints']} "
          f"| {summary['checkpoint_seconds']:.1f} | {share:.1%} "
          f"| {summary['peak_scratch_bytes'] / summary['edges']:.0f} |")
    if summary["largest"] != summary["edges"] + 1:
        sys.exit("the path did not come out as one component")
    if summary["checkpoints"] == 0:
        sys.exit("the job ended before its first checkpoint; give more --edges")
    if share > args.limit:
        sys.exit(f"checkpoints took more than {args.limit:.0%} of the time")


if __name__ == "__main__":
    main()
