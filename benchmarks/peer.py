"""Labels u64 pairs with SciPy or igraph.

usage: peer.py scipy|igraph EDGES LABELS
"""
import sys

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.intp]


def with_scipy(ends: Numbers, vertices: int) -> Numbers:
    from scipy.sparse import coo_matrix, csgraph
    matrix = coo_matrix((np.ones(len(ends), bool), (ends[:, 0], ends[:, 1])), (vertices, vertices))
    return np.asarray(csgraph.connected_components(matrix, directed=False)[1])


def with_igraph(ends: Numbers, vertices: int) -> Numbers:
    import igraph
    graph = igraph.Graph(vertices)
    graph.add_edges(ends)
    return np.asarray(igraph.GraphBase.connected_components(graph))


def main(library: str, edges: str, labels: str) -> None:
    """Both libraries need the vertices numbered from 0, and number the components."""
    ids, ends = np.unique(np.fromfile(edges, "<u8"), return_inverse=True)
    solve = {"scipy": with_scipy, "igraph": with_igraph}[library]
    components = solve(ends.reshape(-1, 2), len(ids))
    least = np.empty(components.max() + 1, ids.dtype)
    least[components[::-1]] = ids[::-1]
    np.column_stack([ids, least[components]]).tofile(labels)


if __name__ == "__main__":
    main(*sys.argv[1:])
