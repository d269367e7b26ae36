"""One large job whose every byte goes through the disk."""
import shutil

from disk import STREAMS, drop_from_cache, measure_rates
from harness import Bench, require
from manual import Manual, Target, count, gb, mib, table

DISK_BYTES_AN_EDGE = 110  # the input, the result, and the scratch of `skerry verify`
DEFAULT_CHECKPOINT_SECONDS = 300
CHECKPOINT_SECONDS = 60  # the job may end before the default interval does


def cold(bench: Bench, manual: Manual) -> None:
    """600 million edges with no help from the page cache, and the cost of checkpoints"""
    edges, probe_bytes = bench.size((600_000_000, 4 << 30), (50_000, 16 << 20))
    require(shutil.disk_usage(bench.work).free >= edges * DISK_BYTES_AN_EDGE,
            f"it needs {gb(edges * DISK_BYTES_AN_EDGE)} GB; name a larger disk with --work")
    graph = bench.shape("contigs", edges)
    drop_from_cache(graph.path)
    write_rate, read_rate = measure_rates(bench.work, probe_bytes)
    run = bench.skerry("run", *graph.input, "-o", bench.result, "--scratch-cache", "drop",
                       "--checkpoint-every", CHECKPOINT_SECONDS,
                       *bench.size("", "--buffer 1M").split(), memory="1G")
    print(f"{run['printed']}disk: {write_rate:.0f} B/s written, {read_rate:.0f} read", flush=True)
    check = bench.verify(*graph.input, memory="4G")

    moves = [("input read", 16 * edges, read_rate),
             ("scratch written", run["spilled_bytes"], write_rate),
             ("scratch read", run["scratch_read_bytes"], read_rate),
             ("result written", bench.result.stat().st_size, write_rate)]
    floor = sum(size / rate for _, size, rate in moves)
    seconds = run["wall_seconds"]
    checkpoint_seconds = run["checkpoint_seconds"] / max(run["checkpoints"], 1)
    manual.show(f"`skerry verify --memory 4G` checked the result in {check['wall_seconds']:.0f} s.")
    manual.show(
        table(["bytes moved", "GB", "the disk's MB/s", "seconds at that rate"],
              [[name, gb(size), f"{rate / 1e6:,.0f}", f"{size / rate:.1f}"]
               for name, size, rate in moves]),
        f"""One run on {count(edges)} edges of `contigs` takes {seconds:.0f} s and
        {mib(run["peak_rss_bytes"])} MiB, on two ranks with `--memory 1G --scratch-cache drop
        --checkpoint-every {CHECKPOINT_SECONDS}` and an uncached input. It writes
        {run["spilled_bytes"] / edges:.0f} bytes an edge to scratch, which peaks at
        {run["peak_scratch_bytes"] / edges:.0f}. Its {run["checkpoints"]} checkpoints take
        {run["checkpoint_seconds"]:.1f} s. The disk's rates are measured just before, on
        {gb(probe_bytes)} GB in {STREAMS} streams of direct I/O.""",
        [Target("the job's time over the disk's", seconds / floor, 1.5)] +
        [Target("a checkpoint's percentage of the default interval",
                100 * checkpoint_seconds / DEFAULT_CHECKPOINT_SECONDS, 5, style=".1f")] *
        (run["checkpoints"] > 0))
