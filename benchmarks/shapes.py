"""Graphs that are hard in different ways: their times, and how evenly they load the ranks."""
from harness import Bench, median, most, require
from manual import Manual, Target, count, mib, table, taking

SHAPES = ["path", "contigs", "ordered-path", "star", "matching", "repeated-edge"]
BALANCED_RANKS = 8
LEAST_MEAN_LOAD = 1000  # tuples; a load below a few pages is not worth moving


def shapes(bench: Bench, manual: Manual) -> None:
    """a path, a star, a matching and others under the least cap"""
    edges, rounds = bench.size(30e6, 2e4), bench.rounds(1)
    runs = {}
    for shape in SHAPES:
        graph = bench.shape(shape, edges)
        runs[shape] = [bench.label(graph, memory="128M") for _ in range(rounds)]
    ratios = {shape: median(each) / median(runs["path"]) for shape, each in runs.items()}
    manual.show(
        f"""Each graph has {count(edges)} edges, on two ranks under `--memory 128M`.
        {taking(rounds)}""",
        table(["shape", "seconds", "over `path`", "peak RSS, MiB", "peak scratch, bytes an edge"],
              [[f"`{shape}`", f"{median(each):.1f}", f"{ratios[shape]:.2f}",
                mib(most(each, "peak_rss_bytes")),
                f"{most(each, 'peak_scratch_bytes') / edges:.0f}"]
               for shape, each in runs.items()]),
        [Target("the slowest shape's time over that of `path`", max(ratios.values()), 2)])


def balance(bench: Bench, manual: Manual) -> None:
    """the fullest of 8 ranks against the mean"""
    edges, buffer = bench.size((4e6, "8M"), (3e4, "1M"))
    rows, targets = [], []
    for shape in bench.size(["contigs", "path", "star"], ["star"]):
        graph = bench.shape(shape, edges)
        for algorithm in bench.size(["auto", "sv"], ["sv"]):
            bench.label(graph, "--algorithm", algorithm, "--buffer", buffer, memory="1G",
                        ranks=BALANCED_RANKS)
            loads = [row["tuples_per_rank"] for row in bench.inspect(bench.result)["iterations"]]
            excess = [max(load) * len(load) / sum(load) for load in loads
                      if sum(load) >= LEAST_MEAN_LOAD * len(load)]
            if excess:
                rows.append([f"`{shape}`", f"`{algorithm}`",
                             ", ".join(f"{ratio:.2f}" for ratio in excess)])
                targets.append(max(excess))
    require(bool(targets), "no job had an iteration")
    manual.show(
        f"""Each graph has {count(edges)} edges, on {BALANCED_RANKS} ranks with `--buffer
        {buffer}`. The loads are `tuples_per_rank` of `skerry inspect`, in the
        iterations with a mean of {LEAST_MEAN_LOAD:,} tuples or more.""",
        table(["shape", "algorithm", "the fullest rank over the mean, by iteration"], rows),
        [Target("the fullest rank's load over the mean", max(targets), 1.1)])
