"""The parsers alone, and whole jobs on names."""
import json

from harness import Bench, Summary, median, require
from manual import Manual, Row, Target, count, gb, mib, table, taking

PARSED = [("integers of 19 digits", "path", "text", True),
          ("integers of 8 digits", "ordered-path", "text", True),
          ("31-mer pairs", "path", "kmers", True),
          ("names of 20 bytes", "path", "names", False)]  # the last says whether it has a target
COVERAGE, ERRORS_A_BASE = 20, 0.002


def parsers(bench: Bench, manual: Manual) -> None:
    """the rate of parsing text"""
    edges, rounds = bench.size(20_000_000, 100_000), bench.rounds(3)
    rates = {}
    for title, shape, form, _ in PARSED:
        text = bench.stream("input", "skerry-graph", shape, edges, form)
        runs = [json.loads(bench.timed(bench.program("skerry-parse"), text)["printed"])
                for _ in range(rounds)]
        require(runs[0]["edges"] == edges, f"{title}: {runs[0]['edges']} of {edges} edges")
        rates[title] = text.stat().st_size / max(median(runs, "seconds"), 1e-4) / 1e6
    slowest = min(rates[title] for title, _, _, has_target in PARSED if has_target)
    manual.show(
        f"""One core parses {count(edges)} edges from the page cache, with
        {runs[0]["code"]} code. {taking(rounds)}""",
        table(["text", "MB/s"], [[title, f"{rate:,.0f}"] for title, rate in rates.items()]),
        [Target("integers and k-mers in MB/s", slowest, 400, is_floor=True, style=",.0f")])


def job_row(title: str, run: Summary) -> Row:
    return [title, f"{run['vertices'] / 1e6:.1f}", f"{run['wall_seconds']:.1f}",
            mib(run["peak_rss_bytes"]), gb(run["peak_scratch_bytes"])]


def time_names(bench: Bench, edges: int) -> list[Row]:
    def label(title: str, source: str) -> Row:
        run = bench.skerry("run", source, "-o", bench.result)
        bench.verify("input")
        return job_row(title, run)

    bench.stream("input", "skerry-graph", "matching", edges, "names")
    rows = [label("`run`, names, `matching`", "input")]
    bench.stream("input", "skerry-graph", "path", edges, "names")
    return [*rows, label("`run`, names, `path`", "input"),
            job_row("`convert` of that", bench.skerry("convert", "input", "-o", "graph.h5")),
            label("`run` on its graph file", "graph.h5")]


def inputs(bench: Bench, manual: Manual) -> None:
    """jobs on names"""
    edges = bench.size(30_000_000, 2000)
    manual.show(
        f"""These are single runs on two ranks under `--memory 256M`, each checked by
        `skerry verify`, on {count(edges)} edges between names of 20 bytes.""",
        table(["job", "million vertices", "seconds", "peak RSS, MiB", "peak scratch, GB"],
              time_names(bench, edges)))
