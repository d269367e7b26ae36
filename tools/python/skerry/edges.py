"""Turns graphs that are held in memory into blocks of the command's u64 format."""
from typing import Any, Iterator

import numpy as np

from .stored import Ids

BLOCK_EDGES = 1 << 18  # 4 MiB, so that a large graph is never copied whole


def _pairs(first: Any, second: Any) -> Ids:
    block = np.empty((len(first), 2), np.uint64)
    block[:, 0], block[:, 1] = first, second
    return block


def of_array(edges: Any) -> Iterator[Ids]:
    if isinstance(edges, np.ma.MaskedArray) and edges.mask.any():
        raise ValueError("some ids are masked; drop those edges first")
    if isinstance(edges, (list, tuple)):  # NumPy would round large and small ids alike to floats
        edges = np.array(edges, object) if edges else np.empty((0, 2), np.uint64)
    edges = np.asarray(edges)
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise ValueError(f"edges must have the shape (m, 2), not {edges.shape}")
    for start in range(0, len(edges), BLOCK_EDGES):
        block = edges[start:start + BLOCK_EDGES]
        kinds = set(map(type, block.flat)) if block.dtype == object else {block.dtype.type}
        for kind in kinds:
            if np.dtype(kind).kind not in "iu":
                raise TypeError(f"ids must be integers, not {kind.__name__}")
        if int(block.min()) < 0 or int(block.max()) >= 1 << 64:
            raise ValueError("ids must lie from 0 to 2**64 - 1")
        yield block.astype(np.uint64, order="C")


def _entries(matrix: Any) -> Iterator[tuple[Any, Any]]:
    """Rows and columns, or the other way round."""
    if matrix.format not in ("coo", "csr", "csc"):
        matrix = matrix.tocsr()
    for start in range(0, matrix.nnz, BLOCK_EDGES):
        stop = min(start + BLOCK_EDGES, matrix.nnz)
        if matrix.format == "coo":
            yield matrix.row[start:stop], matrix.col[start:stop]
        else:
            places = np.arange(start, stop, dtype=matrix.indptr.dtype)
            yield np.searchsorted(matrix.indptr, places, "right") - 1, matrix.indices[start:stop]


def of_matrix(matrix: Any) -> Iterator[Ids]:
    """Every stored entry is an edge, as for SciPy. A vertex without one becomes a loop."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")
    alone = np.ones(matrix.shape[0], bool)
    for rows, columns in _entries(matrix):
        alone[rows] = alone[columns] = False
        yield _pairs(rows, columns)
    for start in range(0, len(alone), BLOCK_EDGES):
        vertices = start + np.flatnonzero(alone[start:start + BLOCK_EDGES])
        yield _pairs(vertices, vertices)
