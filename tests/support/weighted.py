"""Seeded graphs with weights or counts, and SciPy's components of them under bounds."""
import math
import random
from collections import Counter

import h5py
import numpy as np
from kmers import canonical, overlaps_among, runs_of
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from support import write

# Neighbouring doubles tell an exact comparison from any other.
WEIGHTS = [-2.5, 0.0, 1e-300, 0.1, math.nextafter(0.3, 0), 0.3, math.nextafter(0.3, 1), 0.7, 1e22]
FIGURES = ["vertices", "edges", "components", "largest"]


def weighted_rows(vertices, count):
    """A few rows are loops, or have one end or no weight."""
    rng = random.Random(count)
    rows = [(rng.choice(vertices), rng.choice(vertices), rng.choice(WEIGHTS)) for _ in range(count)]
    for i in range(1000, count, 50):
        a, b, weight = rows[i]
        rows[i] = rng.choice([(a, a, weight), (a, None, weight), (a, None, None), (a, b, None)])
    return rows


def write_rows(name, rows):
    return write(name, "from,to,weight\n" + "".join(
        ",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows))


def rows_within(rows, least=-math.inf, most=math.inf):
    """The edges and the lone vertices. Without any bound, an edge needs no weight."""
    unbounded = (least, most) == (-math.inf, math.inf)
    left = [(a, b) for a, b, weight in rows
            if (b is None or unbounded if weight is None else least <= weight <= most)]
    return [edge for edge in left if edge[1] is not None], [a for a, b in left if b is None]


def overlap_links(kmers):
    return list({tuple(sorted(pair)) for pair in overlaps_among(kmers) if pair[0] != pair[1]})


def counts_in(reads, k):
    return Counter(kmer for read in reads for run in runs_of(read, k) for kmer in run)


def reads_within(reads, k, least=1, most=math.inf, overlap=False):
    solid = {kmer for kmer, count in counts_in(reads, k).items() if least <= count <= most}
    if overlap:
        return overlap_links(solid), solid
    return [pair for read in reads for run in runs_of(read, k) for pair in zip(run, run[1:])
            if solid.issuperset(pair)], solid


def dump_within(lines, k, least=1, most=math.inf):
    left = [kmer for kmer, count in lines if least <= count <= most]
    if len(lines[0][0]) > k:
        return [(canonical(kmer[:-1]), canonical(kmer[1:])) for kmer in left], []
    solid = set(map(canonical, left))
    return overlap_links(solid), solid


def solve(edges, lone=()):
    """The figures of a graph, and each vertex in order with its label."""
    vertices = sorted({*lone, *(end for edge in edges for end in edge)})
    place = {vertex: i for i, vertex in enumerate(vertices)}
    ends = np.array([[place[a], place[b]] for a, b in edges], dtype=int).reshape(-1, 2)
    matrix = coo_matrix((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (len(vertices),) * 2)
    count, parts = connected_components(matrix, directed=False)
    first = {}
    labels = [(vertex, first.setdefault(part, vertex)) for vertex, part in zip(vertices, parts)]
    largest = int(np.bincount(parts).max(initial=0))
    return dict(zip(FIGURES, [len(vertices), len(edges), count, largest])), labels


def figures_of(summary):
    return {key: summary[key] for key in FIGURES}


def labels_in(path):
    """The rows of a result, as the user knows them. Its ids and sizes must agree with them."""
    with h5py.File(path) as result:
        rows = list(zip(result["vertex"][:].tolist(), result["label"][:].tolist()))
        sizes = zip(result["components/label"][:].tolist(), result["components/size"][:].tolist())
        assert list(sizes) == sorted(Counter(label for _, label in rows).items())
        if "names" in result:
            text = bytes(result["names"][:]).decode()
            lines = [tuple(line.split("\t")) for line in text.splitlines()]
            assert [vertex for vertex, _ in rows] == list(range(len(lines)))
            assert [lines[label][0] for _, label in rows] == [label for _, label in lines]
            return lines
        k = int(result.attrs.get("k", 0))
    if not k:
        return rows
    return [tuple("".join("ACGT"[end >> 2 * i & 3] for i in reversed(range(k))) for end in row)
            for row in rows]
