"""Saves every iteration of a run with --keep, and times queries that read a few pieces of them."""
import json
import struct
from pathlib import Path

from disk import drop_from_cache
from harness import Bench, Summary, median, most, require
from manual import Manual, Target, count, table


def ask(bench: Bench, folder: Path, *question: object) -> Summary:
    for path in folder.iterdir():
        drop_from_cache(path)
    run = bench.timed(bench.program("skerry"), "inspect", folder, *question, "--json")
    run |= json.loads(run["printed"])
    return run


def kept(bench: Bench, manual: Manual) -> None:
    """the cost of --keep, and of queries about kept iterations"""
    graph, questions = bench.shape("contigs", bench.size(64e6, 1e4)), bench.size(10, 2)
    folder = bench.work / "kept"
    run = bench.label(graph, "--keep", folder, *bench.size("", "--buffer 256K").split(),
                      memory="256M")
    keeping = next(phase["seconds"] for phase in bench.inspect(bench.result)["phases"]
                   if phase["phase"] == "keeping")
    with graph.path.open("rb") as file:  # the edges are shuffled, so the first are as good as any
        edges = list(struct.iter_unpack("<QQ", file.read(16 * questions)))
    traces = [ask(bench, folder, "--trace", edge[0]) for edge in edges]
    joins = [ask(bench, folder, "--joined", *edge) for edge in edges]
    require(all(each["trace"][-1]["finished"] for each in traces), "a trace does not finish")
    require(all(each["connected"] for each in joins), "the ends of an edge are not joined")

    sizes = [path.stat().st_size for path in folder.glob("iteration-*.h5")]
    manual.show(
        f"""The job runs `auto` with `--keep` on {count(graph.edges)} edges of the shape
        `contigs`, on two ranks under `--memory 256M`. Then {questions} vertices are looked up, each
        time with the kept files dropped from the page cache.""",
        table(["iterations", "kept", "`--trace`, median and slowest",
               "`--joined`, median and slowest"],
              [[len(sizes), f"{sum(sizes) / 2**30:.1f} GiB",
                *(f"{median(each):.2f} s, {most(each, 'wall_seconds'):.2f} s"
                  for each in [traces, joins])]]),
        f"""`--keep` took {keeping:.1f} s, and the rest of the job {run["seconds"] - keeping:.1f} s.
        Scratch peaked at {run["peak_scratch_bytes"] / graph.edges:.0f} bytes an edge. Under `auto`
        and `sv`, `--stop-after` does most of the work of saving one iteration, to count what is
        finished.""",
        [Target("the slowest trace in seconds", most(traces, "wall_seconds"), 1)])
