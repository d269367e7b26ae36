"""The algorithms against each other, and against what their papers found."""
from typing import Callable, Iterable

from harness import Bench, Summary, median
from manual import Manual, Target, count, table, taking

Runs = dict[str, dict[str, list[Summary]]]  # by graph, and then by algorithm

ALGORITHMS = ["auto", "sv", "bfs-sv", "adaptive", "fastsv", "lacc", "local-global", "union-find",
              "contour"]
CONTOURS = [f"contour:{variant}" for variant in ["m", "2", "11mm", "1m1m", "syn", "1"]]
FIGURES: dict[str, Callable[[list[Summary]], str]] = {
    "seconds": lambda runs: f"{median(runs, 'seconds'):.2f}",
    "iterations": lambda runs: f"{median(runs, 'iterations'):.0f}",
    "MiB exchanged": lambda runs: f"{median(runs, 'exchanged_bytes') / 2**20:.0f}"}


def recipes(scale: int) -> dict[str, str]:
    """The Kronecker graph has an eighth of the others' vertices, and twice that many edges."""
    vertices = f"--vertices {1 << scale}"
    return {"kronecker": f"kronecker --scale {scale - 3}",
            "2D60": f"mesh --dimensions 2 --probability 0.6 {vertices}",
            "3D20": f"mesh --dimensions 3 --probability 0.2 {vertices}",
            "ad3": f"ad3 {vertices}",
            "path": f"path --order random {vertices}",
            "debruijn": f"debruijn {vertices}"}


def measure(bench: Bench, scale: int, graphs: Iterable[str], names: list[str], memory: str,
            rounds: int) -> Runs:
    """A name is an algorithm, or contour:VARIANT."""
    runs: Runs = {}
    for title in graphs:
        graph = bench.generate(recipes(scale)[title])
        source = bench.generate(recipes(scale)[title], "graph.h5").path
        runs[title] = {name: [] for name in names}
        for name in names * rounds:
            options = name.replace(":", " --variant ").split()
            runs[title][name].append(bench.label(graph, "--algorithm", *options, source=source,
                                                 memory=memory, ranks=bench.size(2, 1)))
    return runs


def tabulate(runs: Runs, figure: str) -> str:
    return table([figure, *runs],
                 [[f"`{name}`", *(FIGURES[figure](each[name]) for each in runs.values())]
                  for name in next(iter(runs.values()))])


def ratios(runs: Runs, slow: str, fast: str, graphs: Iterable[str] = ()) -> str:
    values = [median(runs[graph][slow], "seconds") / median(runs[graph][fast], "seconds")
              for graph in graphs or runs if graph in runs]
    span = " to ".join(dict.fromkeys(f"{value:.1f}" for value in [min(values), max(values)]))
    where = f" on {', '.join(graphs)}" if graphs else ""
    return f"`{slow}` takes {span} times as long as `{fast}`{where}"


def orderings(runs: Runs) -> str:
    def is_faster(name: str, each: dict[str, list[Summary]]) -> bool:
        return median(each[name], "seconds") == min(median(each[route], "seconds")
                                                    for route in ["sv", "bfs-sv"])

    right = [graph for graph, each in runs.items()
             if is_faster(each["adaptive"][0]["fit"]["chose"], each)]
    sent = [f"{FIGURES['MiB exchanged'](each['local-global'])} MiB on {graph}"
            for graph, each in runs.items() if graph in ["2D60", "3D20", "ad3"]]
    return table(["paper", "finding", "here"], [
        ["ParConnect", "a search first is over 3 times as fast on small worlds",
         ratios(runs, "sv", "bfs-sv", ["kronecker"])],
        ["", "and slower on graphs of large diameter",
         ratios(runs, "bfs-sv", "sv", ["2D60", "3D20", "path", "debruijn"])],
        ["", "the fit chooses the faster route", f"it does on {', '.join(right) or 'none'}"],
        ["LACC and FastSV", "FastSV is faster than LACC", ratios(runs, "lacc", "fastsv")],
        ["", "both are several times as fast as ParConnect's SV",
         f"{ratios(runs, 'sv', 'fastsv')}; {ratios(runs, 'sv', 'lacc')}"],
        ["Contour", "order 2 is 6 times as fast as FastSV", ratios(runs, "fastsv", "contour")],
        ["", "union-find wins when cores are few", ratios(runs, "contour", "union-find")],
        ["local-global", "meshes leave little for the global phase, and AD3 much",
         f"it exchanges {', '.join(sent)}"]])


def algorithms(bench: Bench, manual: Manual) -> None:
    """every algorithm, with memory for the vertices and without"""
    scale, rounds = bench.size(21, 9), bench.rounds(2)
    graphs = bench.size(list(recipes(scale)), ["kronecker", "2D60"])
    runs = measure(bench, scale, graphs, ALGORITHMS, "2G", rounds)
    lag = max(median(each["auto"], "seconds") / median(each[name], "seconds")
              for each in runs.values() for name in ALGORITHMS[1:])
    manual.report(
        "algorithms", tabulate(runs, "seconds"),
        f"""The generated graphs have {count(1 << scale)} vertices, except `kronecker`, which has
        scale {scale - 3}. A run goes from a graph file to a synced result, on two ranks under
        `--memory 2G`. {taking(rounds)}""",
        [Target("the time of `auto` over any other algorithm's", lag, 1.15)])
    manual.show(tabulate(runs, "iterations"),
                "The levels of a breadth-first search count as iterations, and it stops at 64.",
                tabulate(runs, "MiB exchanged"), "The bytes include the renumbering of the ids.",
                orderings(runs))

    rounds = bench.rounds(1)
    runs = measure(bench, scale, bench.size(["2D60", "debruijn"], ["debruijn"]),
                   bench.size(ALGORITHMS, ALGORITHMS[:2]), "128M", rounds)
    manual.show(f"Under `--memory 128M`, the vertices do not fit in memory. {taking(rounds)}",
                tabulate(runs, "seconds"))

    graph = bench.shape("path", bench.size(250_000, 1000))
    both = {name: bench.label(graph, "--algorithm", name, "--buffer", "4M")
            for name in ["sv", "sv-balanced"]}
    manual.show(
        f"""These are single runs on a shuffled path of {count(graph.edges)} edges, on
        two ranks with `--buffer 4M`.""",
        table(["algorithm", "seconds", "written, bytes an edge", "peak scratch, bytes an edge"],
              [[f"`{name}`", f"{run['seconds']:.2f}", f"{run['spilled_bytes'] / graph.edges:,.0f}",
                f"{run['peak_scratch_bytes'] / graph.edges:.0f}"] for name, run in both.items()]))


def contour(bench: Bench, manual: Manual) -> None:
    """the iterations of Contour's variants"""
    scale = bench.size(16, 9)
    runs = measure(bench, scale, bench.size(["kronecker", "2D60", "3D20", "ad3"], ["ad3"]),
                   [*CONTOURS, "fastsv"], "2G", 1)
    manual.show(f"""The graphs are those of the part `algorithms`, made for {count(1 << scale)}
                vertices. Contour's paper orders the iterations as m ≤ 2 ≤ 11mm and
                1m1m ≤ syn ≈ FastSV ≪ 1.""", tabulate(runs, "iterations"))
