"""The components and the degrees of the graphs of `skerry generate`."""
from statistics import mean

from harness import Bench
from manual import Manual, Row, count, table

# Title, recipe, vertices, and the components that Krishnamurthy and others count for a vertex.
PUBLISHED = [("`ad3`", "ad3", 1.6e6, 95_200 / 1.6e6),
             ("`mesh`, 2D, 40%", "mesh --dimensions 2 --probability 0.4", 2e6, 0.2333),
             ("`mesh`, 2D, 60%", "mesh --dimensions 2 --probability 0.6", 2e6, 0.0338),
             ("`mesh`, 3D, 20%", "mesh --dimensions 3 --probability 0.2", 4e6, 0.4064),
             ("`mesh`, 3D, 40%", "mesh --dimensions 3 --probability 0.4", 4e6, 0.0572)]
FITTED = [*(f"kronecker --scale {scale}" for scale in [8, 12, 16, 22]),
          *(f"kronecker --scale 16 --edge-factor {factor}" for factor in [2, 64]),
          "ad3 --vertices 1.6e6", "debruijn --vertices 1e6", "path --vertices 1e6",
          "mesh --dimensions 2 --probability 0.6 --vertices 1e6"]


def published(bench: Bench, manual: Manual) -> None:
    """the components of generated graphs, against published counts"""
    seeds, divisor = bench.size((10, 1), (2, 1000))
    rows: list[Row] = []
    for title, recipe, whole, expected in bench.size(PUBLISHED, PUBLISHED[:1]):
        vertices = int(whole) // divisor
        shares = [bench.label(bench.generate(f"{recipe} --vertices {vertices} --seed {seed}"),
                              memory="2G", ranks=1)["components"] / vertices
                  for seed in range(1, seeds + 1)]
        rows.append([title, count(vertices), *(f"{share:.4f}" for share in
                                               [expected, shares[0], mean(shares)]),
                     f"{max(abs(share / expected - 1) for share in shares):.1%} off"])
    manual.show("""The table has the components for each vertex. The published counts are from
                Krishnamurthy, Lumetta, Culler and Yelick, "Connected components on distributed
                memory machines".""",
                table(["graph", "vertices", "published", "seed 1", f"mean of seeds 1 to {seeds}",
                       "farthest of those"], rows))
    run = bench.label(bench.generate(f"debruijn --vertices {8_000_000 // divisor}"), memory="2G")
    manual.show(f"""A `debruijn` graph of {count(run["vertices"])} vertices has
        {run["components"]:,} components, and the largest has {run["largest"] / run["vertices"]:.0%}
        of the vertices.""")


def degrees(bench: Bench, manual: Manual) -> None:
    """the power laws of generated graphs"""
    rows: list[Row] = []
    for recipe in bench.size(FITTED, FITTED[:1]):
        graph = bench.generate(recipe, "graph.h5")
        fit = bench.skerry("info", graph.path, "--degrees", memory="2G")
        law = fit["power_law"]
        rows.append([f"`{recipe}`", law["xmin"] if law else "none",
                     f"{law['exponent']:.2f}" if law else "none", f"{fit['ks_statistic']:.3f}"])
    manual.show(table(["graph", "`xmin`", "exponent", "K-S"], rows))
