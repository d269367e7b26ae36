"""Writes a graph that is held in memory to a file that the command reads.

Integers go in the u64 format and strings in a table. Arrays are read twice, a block at a time:
first to learn what their ids are, and then to write them.
"""
import re
from typing import Any, Iterator, Mapping

import numpy as np

from . import frames
from .ids import SIGN_BIT, Array, IdType, all_or_none, are_strings, as_array, extremes

Blocks = Iterator[tuple[Array, Array]]

BLOCK_EDGES = 1 << 18  # 4 MiB of integers, so that a large graph is never copied whole
# These leave the command nothing to guess about the rows of _text.
TEXT_FLAGS = {"format": "edgelist", "separator": "tab", "no_header": True, "columns": "2,3",
              "ids": "names", "missing": "", "comment": "none"}
ADD_OTHER_IDS = {"vertices", "input_list", "ids"}
FOR_TABLES = {*TEXT_FLAGS, "header", "bipartite", "min_weight", "max_weight", "weight_column"}
NOT_IN_A_NAME = re.compile("[\0-\x1f\ud800-\udfff]")


def _numbers(first: Array, second: Array, has_negatives: bool = False) -> memoryview:
    block = np.empty((len(first), 2), np.int64 if has_negatives else np.uint64)
    block[:, 0], block[:, 1] = first, second
    return (block.view(np.uint64) ^ SIGN_BIT if has_negatives else block).data


def _quoted(ids: Array) -> list[str]:
    names = ids.tolist()
    if not all(names) or NOT_IN_A_NAME.search("".join(names)):
        name = next(name for name in names if not name or NOT_IN_A_NAME.search(name))
        raise ValueError(f"{name!r} cannot be an id: it must be valid Unicode, not empty, and "
                         "without control characters; replace it, or number the ids first")
    return [name.replace('"', '""') for name in names]


def _text(first: Array, second: Array) -> bytes:
    """With a word before it, no row looks like a comment, a blank line or another format."""
    rows = zip(_quoted(first), _quoted(second))
    return "".join(f'edge\t"{one}"\t"{other}"\n' for one, other in rows).encode()


def _entries(matrix: Any) -> Blocks:
    """Rows and columns, or the other way round."""
    if matrix.format == "bsr" and matrix.blocksize != (1, 1):
        matrix = matrix.tocsr(copy=True)
        matrix.eliminate_zeros()  # they pad the blocks
    elif matrix.format not in ("coo", "csr", "csc"):
        matrix = matrix.tocsr()
    for start in range(0, matrix.nnz, BLOCK_EDGES):
        stop = min(start + BLOCK_EDGES, matrix.nnz)
        if matrix.format == "coo":
            yield matrix.row[start:stop], matrix.col[start:stop]
        else:
            places = np.arange(start, stop, dtype=matrix.indptr.dtype)
            yield np.searchsorted(matrix.indptr, places, "right") - 1, matrix.indices[start:stop]


def _of_matrix(matrix: Any) -> Blocks:
    """Every stored entry is an edge, as for SciPy. A vertex without one becomes a loop."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")
    alone = np.ones(matrix.shape[0], bool)
    for rows, columns in _entries(matrix):
        alone[rows] = alone[columns] = False
        yield rows, columns
    for start in range(0, len(alone), BLOCK_EDGES):
        vertices = start + np.flatnonzero(alone[start:start + BLOCK_EDGES])
        yield vertices, vertices


def _of_ends(first: Any, second: Any) -> Blocks:
    for start in range(0, len(first), BLOCK_EDGES):
        rows = slice(start, start + BLOCK_EDGES)
        if frames.is_a(first, "Series"):
            yield from frames.edges_in(first.iloc[rows], second.iloc[rows])
        else:
            yield first[rows], second[rows]


def _ends_and_dtype(edges: Any, options: dict[str, object]) -> tuple[tuple[Any, Any], Any]:
    if frames.is_a(edges, "DataFrame"):
        ends = frames.ends_of(edges, options.pop("columns", None))
        return ends, frames.common_dtype(*ends)
    is_list = isinstance(edges, (list, tuple))
    array = np.empty((0, 2), int) if is_list and not edges else as_array(edges)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"edges must have the shape (m, 2), not {array.shape}")
    dtype = array.dtype if array.dtype.isnative else array.dtype.newbyteorder()
    return (array[:, 0], array[:, 1]), None if is_list else dtype


def _survey(blocks: Blocks) -> tuple[bool, bool]:
    """Whether the ids are strings, and whether any is negative."""
    strings, bounds = set(), [0]
    for block in blocks:
        for ids in block:
            strings.add(are_strings(ids))
            bounds += () if all_or_none(strings) else extremes(ids)
    if min(bounds) < -1 << 63 or max(bounds) >= 1 << (63 if min(bounds) < 0 else 64):
        raise ValueError("ids must lie from 0 to 2**64 - 1, or from -2**63 to 2**63 - 1")
    return True in strings, min(bounds) < 0


def _given(options: Mapping[str, object], names: set[str]) -> list[str]:
    return [name for name, value in options.items()
            if name in names and value is not None and value is not False]


def write(edges: Any, path: str, options: dict[str, object]) -> IdType:
    """Also changes the options into the flags that read the file."""
    if hasattr(edges, "tocsr") and not frames.is_a(edges, "DataFrame"):
        blocks, dtype, strings, negatives = _of_matrix(edges), None, False, False
    else:
        ends, dtype = _ends_and_dtype(edges, options)
        blocks, (strings, negatives) = _of_ends(*ends), _survey(_of_ends(*ends))
    if negatives and (names := _given(options, {"output", "keep"})):
        raise ValueError(f"{names[0]} cannot be used with negative ids, since skerry's files hold "
                         "none; save result.to_pandas(), or convert the ids to strings, which "
                         "are compared as text")
    if (strings or negatives) and (names := _given(options, ADD_OTHER_IDS | FOR_TABLES)):
        raise ValueError(f"{names[0]} does not apply to strings or negative ids in memory; "
                         "write the edges to a file, and give its path")
    with open(path, "wb") as file:
        for block in blocks:
            file.write(_text(*block) if strings else _numbers(*block, negatives))
    if _given(options, ADD_OTHER_IDS):
        dtype = None  # it may not hold them
    options.update(TEXT_FLAGS if strings else {"format": "u64"})
    return IdType(dtype, negatives)
