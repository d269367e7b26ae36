#!/usr/bin/env python3
"""Measures skerry, prints the figures, and writes the headline ones into the manual.

Each part checks its labels and the memory cap, and reports as it ends. The status is 1 if a part
failed, and otherwise 3 if a target was missed.
"""
import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import algorithms
import cold
import debruijn
import generated
import inputs
import kept
import large
import names
import race
import results
import scaling
import shapes
import sizes
import sorting
import sweep
import variants
from harness import Bench, Failure
from manual import Manual

SOURCE = Path(__file__).resolve().parent.parent
PARTS = {"race": race.race, "peers": race.peers, "sort": sorting.sort, "ranks": sizes.ranks,
         "growth": sizes.growth, "caps": sizes.caps, "shapes": shapes.shapes,
         "balance": shapes.balance, "scaling": scaling.scaling,
         "algorithms": algorithms.algorithms, "contour": algorithms.contour,
         "parsers": inputs.parsers, "inputs": inputs.inputs, "debruijn": debruijn.debruijn,
         "names": names.names, "results": results.results, "sweep": sweep.sweep,
         "variants": variants.variants, "kept": kept.kept, "published": generated.published,
         "degrees": generated.degrees, "cold": cold.cold, "large": large.large}


def named_command(text: str) -> tuple[str, str]:
    name, _, command = text.partition("=")
    if not name or "{edges}" not in command or "{labels}" not in command:
        raise argparse.ArgumentTypeError("expected NAME=COMMAND, with {edges} and {labels} in it")
    return name, command


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:11} {part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"parts:\n{listing}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all, if none is named")
    parser.add_argument("--quick", action="store_true",
                        help="tiny sizes, which test the benchmarks; targets do not count")
    parser.add_argument("--rounds", type=int, help="in place of each part's own number")
    parser.add_argument("--peer", type=named_command, action="append", default=[],
                        metavar="NAME=COMMAND", help="a further program for `peers`: it reads u64 "
                        "pairs from {edges}, and writes (vertex, smallest id) pairs to {labels}")
    parser.add_argument("--build", type=Path, default=SOURCE / "build")
    parser.add_argument("--work", type=Path, default=os.environ.get("TMPDIR"),
                        help="the disk for graphs and scratch; $TMPDIR, else the build folder")
    parser.add_argument("--manual", type=Path, help="write to a copy of the manual in this folder; "
                        "with --quick, the default is quick-manual in the build folder")
    args = parser.parse_args()
    for name in args.parts:
        if name not in PARTS:
            parser.error(f"no part is called {name}; there are {', '.join(PARTS)}")
    if args.rounds is not None and args.rounds < 1:
        parser.error("--rounds must be at least 1")
    if not (args.build / "bin/skerry-rem").exists():
        parser.error(f"{args.build} has no benchmarks; benchmarks/run.sh builds them")
    return args


def manual_root(args: argparse.Namespace) -> Path:
    root: Path = args.manual or (args.build / "quick-manual" if args.quick else SOURCE)
    if not (root / "doc").exists():
        shutil.copytree(SOURCE / "doc", root / "doc")
        shutil.copy(SOURCE / "README.md", root)
    return root.resolve()


def main() -> int:
    args = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the work folder is removed
    build = args.build.resolve()
    disk = (args.work or build).resolve()
    manual = Manual(manual_root(args), build, disk)
    manual.show(manual.machine)
    failed = []
    for name in args.parts or PARTS:
        print(f"== {name}\n", flush=True)
        began = time.monotonic()
        manual.command = f"benchmarks/run.sh {name}{' --quick' * args.quick}"
        manual.command += f" --rounds {args.rounds}" if args.rounds else ""
        try:
            with tempfile.TemporaryDirectory(dir=disk, prefix="benchmark-") as work:
                PARTS[name](Bench(build, Path(work), args.quick, args.rounds, dict(args.peer)),
                            manual)
        except (Failure, OSError) as failure:
            print(f"{name}: {failure}", file=sys.stderr)
            failed.append(name)
        print(f"== {name} took {time.monotonic() - began:.1f} s\n", flush=True)
    for target in manual.missed:
        print(f"missed: {target}")
    if failed:
        print(f"failed: {' '.join(failed)}", file=sys.stderr)
    return 1 if failed else 3 if manual.missed and not args.quick else 0


if __name__ == "__main__":
    sys.exit(main())
