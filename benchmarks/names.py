"""Names against numbers, and verify against the run that it checks."""
from harness import Bench, Summary, median, require
from manual import Manual, Row, Target, count, gb, table, taking

# The title, the form of skerry-graph, and --ids.
VERTICES = [("integers of 19 digits", "text", "numbers"), ("the same as names", "text", "names"),
            ("names of 20 bytes", "names", "names"), ("URLs of 62 bytes", "urls", "names")]
LIMIT = 2.5


def run_and_verify(bench: Bench, ids: str) -> tuple[Summary, Summary]:
    bench.result.unlink(missing_ok=True)
    return (bench.skerry("run", "input", "--ids", ids, "-o", bench.result),
            bench.verify("input", "--ids", ids, memory="256M"))


def names(bench: Bench, manual: Manual) -> None:
    """names against numbers, and verify against run"""
    edges, rounds = bench.size(30_000_000, 2000), bench.rounds(3)
    rows: list[Row] = []
    times: list[tuple[float, float]] = []
    counts = set()
    for title, form, ids in VERTICES:
        bench.stream("input", "skerry-graph", "clusters", edges, form)
        runs, checks = zip(*(run_and_verify(bench, ids) for _ in range(rounds)))
        counts |= {(run["vertices"], run["components"], run["largest"]) for run in runs}
        run, check = median(runs), median(checks)
        times.append((run, check))
        rows.append([title, f"{run:.1f}", f"{run / times[0][0]:.2f}",
                     gb(runs[0]["peak_scratch_bytes"]), f"{check:.1f}", f"{check / run:.2f}"])
    require(len(counts) == 1, f"the kinds of vertex give different components: {counts}")
    manual.report(
        "names",
        f"""Two ranks under `--memory 256M` label {count(edges)} edges of `clusters`, as text.
        {taking(rounds)}""",
        table(["vertices", "`run`, seconds", "against integers", "peak scratch, GB",
               "`verify`, seconds", "against `run`"], rows),
        [Target("names against numbers", times[1][0] / times[0][0], LIMIT),
         *(Target(f"`verify` against `run` on {ids}", check / run, LIMIT)
           for ids, (run, check) in zip(["numbers", "names"], times))])
