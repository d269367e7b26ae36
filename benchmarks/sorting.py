"""The external sort alone, against STXXL's."""
import json
from typing import Any

from harness import Bench, Summary, median, most, require
from machine import setting
from manual import Manual, Target, count, gb, mib, table, taking

MEMORY_BYTES = 256 << 20


def run_driver(bench: Bench, pairs: int, command: list[Any]) -> Summary:
    run = bench.timed(*command, pairs, MEMORY_BYTES, bench.work)
    run |= json.loads(next(line for line in run["printed"].splitlines() if line.startswith("{")))
    require((run["pairs"], run["faults"]) == (pairs, 0),
            f"{command[-1]} gave {run['pairs']} of {pairs} pairs, with {run['faults']} faults")
    return run


def sort(bench: Bench, manual: Manual) -> None:
    """the external sort against STXXL's"""
    pairs, rounds = bench.size(128_000_000, 500_000), bench.rounds(3)
    require(bench.program("skerry-sort-stxxl").exists(),
            "STXXL's driver is not built; install libstxxl-dev and g++, and run CMake again")
    commands: dict[str, list[Any]] = {
        "skerry": [setting(bench.build, "MPIEXEC_EXECUTABLE"), "-n", 2,
                   bench.program("skerry-sort")],
        "STXXL": ["env", "OMP_NUM_THREADS=2", bench.program("skerry-sort-stxxl")]}
    runs: dict[str, list[Summary]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            runs[name].append(run_driver(bench, pairs, command))
    require(most(runs["skerry"], "peak_rss_bytes") <= MEMORY_BYTES, "the sort passed its cap")
    manual.report(
        "sort", f"""Each driver makes {count(pairs)} random pairs of 16 bytes, sorts them in
        {mib(MEMORY_BYTES)} MiB through the page cache, and checks every pair that comes out. skerry
        has two ranks, and its memory includes MPI and HDF5. `stxxl::sorter` has two threads in
        parallel mode, and all that memory for its buffers; one thread feeds and checks it.
        {taking(rounds)}""",
        table(["sort", "seconds", "ns a pair", "peak RSS, MiB", "written, GB"],
              [[name, f"{median(each):.1f}", f"{median(each) / pairs * 1e9:.0f}",
                mib(most(each, "peak_rss_bytes")), gb(most(each, "spilled_bytes"))]
               for name, each in runs.items()]),
        [Target("STXXL's time over skerry's", median(runs["STXXL"]) / median(runs["skerry"]), 2,
                is_floor=True)])
