"""export, extract and an update, beside the run that made the result."""
import os
import shutil
from pathlib import Path

from harness import Bench, Graph, Summary, require
from inputs import COVERAGE, ERRORS_A_BASE
from manual import Manual, Row, count, gb, mib, table


def job_row(title: str, run: Summary) -> Row:
    return [title, f"{run['wall_seconds']:.2f}", mib(run["peak_rss_bytes"]),
            gb(run["peak_scratch_bytes"]) if "peak_scratch_bytes" in run else ""]


def time_exports(bench: Bench, text: Path) -> list[Row]:
    with text.open() as file:
        vertex = file.readline().split()[0]
    views = map(str.split, ["", f"--vertex {vertex}", "--sizes", "--dense", "--clusters"])
    return [job_row(f"`{' '.join(['export', *view[:1]])}`",
                    bench.timed(bench.program("skerry"), "export", bench.result, *view, "--memory",
                                "256M", "--scratch", bench.work, output=Path(os.devnull)))
            for view in views]


def time_extracts(bench: Bench, text: Path) -> list[Row]:
    bins = bench.work / "bins"
    rows = [job_row(f"`extract {choice}`",
                    bench.skerry("extract", bench.result, text, *choice.split(), "-o", output))
            for choice, output in [("--largest", bench.work / "largest"), ("--bins 64", bins)]]
    written = sum(path.stat().st_size for path in bins.glob("bin-*"))
    require(written == text.stat().st_size, f"the bins hold {written} bytes, unlike the input")
    shutil.rmtree(bins)
    return rows


def time_update(bench: Bench, graph: Graph) -> Row:
    more = bench.stream("more.txt", "skerry-graph", "path", graph.edges // 100, "text")
    pairs = bench.stream("more.u64", "skerry-graph", "path", graph.edges // 100, "u64")
    with graph.path.open("ab") as file:
        file.write(pairs.read_bytes())
    earlier = bench.result.rename(bench.work / "earlier.h5")
    return job_row("`run`, that result and 1% more edges",
                   bench.label(Graph(graph.path), more, source=earlier))


def results(bench: Bench, manual: Manual) -> None:
    """export, extract and adding edges"""
    edges, size = bench.size((16_000_000, 100_000_000), (5000, 100_000))
    graph = bench.shape("contigs", edges)
    text = bench.stream("input", "skerry-graph", "contigs", edges, "text")
    rows = [job_row("`run`, edges", bench.label(graph, source=text)), *time_exports(bench, text),
            *time_extracts(bench, text), time_update(bench, graph)]

    reads = bench.stream("input", "skerry-reads", size, COVERAGE, ERRORS_A_BASE)
    options = "-k 31 --min-count 2"
    rows.append(job_row(f"`run`, reads, `{options}`",
                        bench.skerry("run", reads, *options.split(), "-o", bench.result)))
    bench.verify(reads, *options.split())
    manual.show(
        f"""These are single runs on two ranks under `--memory 256M`. The edges are
        {count(edges)} of the shape `contigs`, as text. The reads are {size / 1e6:g} MB of
        FASTQ.""",
        table(["job", "seconds", "peak RSS, MiB", "peak scratch, GB"],
              rows + time_extracts(bench, reads)))
