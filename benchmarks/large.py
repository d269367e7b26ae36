"""One job whose edges exceed the machine's memory, from a pipe."""
import json
import os
import shlex
import shutil

from disk import STREAMS, measure_rates
from harness import Bench, Summary, require
from manual import Manual, Target, count, gb, mib, table

CONTIG_EDGES = 100  # as in graph.c
DISK_BYTES_AN_EDGE = 40  # the target for the peak of scratch


def counts_of_contigs(edges: int) -> dict[str, int]:
    """What the generator makes: one path of half the edges, and short ones of the rest."""
    components = 1 + -(-(edges - edges // 2) // CONTIG_EDGES)
    return {"edges": edges, "vertices": edges + components, "components": components,
            "largest": edges // 2 + 1}


def label_from_pipe(bench: Bench, edges: int) -> Summary:
    generator: list[object] = [bench.program("skerry-graph"), "contigs", edges, "u64"]
    job: list[object] = [bench.program("skerry"), "run", "-", "--format", "u64", "--memory", "1G",
                         "--ranks", 2, "--scratch", bench.work, "--json", "--progress", "none",
                         *bench.size("", "--buffer 1M").split()]
    run = bench.timed("sh", "-c", " | ".join(shlex.join(map(str, words))
                                             for words in [generator, job]))
    run |= json.loads(run["printed"])
    require(run["peak_rss_bytes"] <= run["memory_bytes"], "the job has passed its cap")
    wanted = counts_of_contigs(edges)
    require({key: run[key] for key in wanted} == wanted, f"the counts are not {wanted}: {run}")
    return run


def large(bench: Bench, manual: Manual) -> None:
    """1.6 billion edges under 1G, beside the disk's own time; also the README's headline"""
    edges, probe_bytes = bench.size((1_600_000_000, 4 << 30), (200_000, 16 << 20))
    require(shutil.disk_usage(bench.work).free >= edges * DISK_BYTES_AN_EDGE,
            f"it needs {gb(edges * DISK_BYTES_AN_EDGE)} GB; name a larger disk with --work")
    write_rate, read_rate = measure_rates(bench.work, probe_bytes)
    run = label_from_pipe(bench, edges)
    moves = [("scratch written", run["spilled_bytes"], write_rate),
             ("scratch read", run["scratch_read_bytes"], read_rate)]
    disk_seconds = sum(size / rate for _, size, rate in moves)
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    written, peak = (run[key] / edges for key in ["spilled_bytes", "peak_scratch_bytes"])
    manual.report(
        "large",
        table(["bytes moved", "GB", "the disk's MB/s", "seconds at that rate"],
              [[name, gb(size), f"{rate / 1e6:,.0f}", f"{size / rate:.1f}"]
               for name, size, rate in moves]),
        f"""One run on {count(edges)} edges of `contigs` takes {run["wall_seconds"]:.0f} s and
        {mib(run["peak_rss_bytes"])} MiB, on two ranks with `--memory 1G`. The generator feeds it
        through a pipe, on the same two cores, and no result is written. Its counts of vertices,
        edges and components, and its largest, are the generator's. The page cache holds what it
        can of the scratch. The disk's rates are measured just before, on {gb(probe_bytes)} GB in
        {STREAMS} streams of direct I/O.""",
        [Target("the peak scratch in bytes an edge", peak, DISK_BYTES_AN_EDGE, style=".1f")])
    manual.write("headline", f"""On two cores with `--memory 1G`, skerry counts the components of
        a shuffled graph of {count(edges)} edges in {run["wall_seconds"]:.0f} seconds, from a pipe
        and without writing the labels. The edges are {gb(16 * edges)} GB, and the machine has
        {gb(memory_bytes)} GB of memory. The job writes {written:.0f} bytes an edge to scratch,
        which peaks at {peak:.0f}. The disk alone would take {disk_seconds:.0f} seconds to write and
        read those bytes.""")
