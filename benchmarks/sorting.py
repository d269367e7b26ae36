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
    require((run["pairs"], run["errors"]) == (pairs, 0),
            f"{command[-1]} gave {run['pairs']} of {pairs} pairs, with {run['errors']} errors")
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
    manual.show(table(["sort", "seconds", "ns a pair", "peak RSS, MiB", "written, GB"],
                      [[name, f"{median(each):.1f}", f"{median(each) / pairs * 1e9:.0f}",
                        mib(most(each, "peak_rss_bytes")), gb(most(each, "spilled_bytes"))]
                       for name, each in runs.items()]),
                """skerry's memory includes MPI and HDF5. `stxxl::sorter` runs in parallel mode with
                all the memory for its buffers, and one thread feeds it. Both drivers check every
                pair that comes out.""")
    ours, theirs = median(runs["skerry"]), median(runs["STXXL"])
    manual.report(
        "sort", f"""The external sort alone orders {count(pairs)} random 16-byte pairs in
        {ours:.1f} s on two ranks, and STXXL in {theirs:.1f} s on two threads. Both have
        {mib(MEMORY_BYTES)} MiB and the page cache. {taking(rounds)}""",
        [Target("STXXL's time over skerry's", theirs / ours, 2, is_floor=True)])
