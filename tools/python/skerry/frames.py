"""Takes ids out of pandas and puts them back. Only making a Series or a DataFrame imports it."""
import sys
from typing import Any, Iterator

import numpy as np

from .ids import Array


def is_a(value: object, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), name, ()))


def ends_of(frame: Any, columns: Any) -> tuple[Any, Any]:
    if columns is None:
        if frame.shape[1] < 2:
            raise ValueError(f"edges need two columns, not {frame.shape[1]}")
        return frame.iloc[:, 0], frame.iloc[:, 1]
    names = columns.split(",") if isinstance(columns, str) else columns
    ends = [frame[name] for name in names]
    if [end.ndim for end in ends] != [1, 1]:
        raise ValueError(f"columns must name exactly two columns, and {columns!r} does not")
    return ends[0], ends[1]


def common_dtype(first: Any, second: Any) -> Any:
    if first.dtype == second.dtype:
        return first.dtype
    return "category" if first.dtype.name == second.dtype.name == "category" else None


def ids_in(column: Any) -> Array:
    """Of a Series without missing values. Those turn integers into floats, so floats may do."""
    plain = getattr(column.dtype, "numpy_dtype", None) if column.dtype.kind in "iuf" else None
    ids: Array = column.to_numpy(plain)
    if ids.dtype.kind != "f":
        return ids
    bits = min(np.finfo(ids.dtype).nmant + 1, 63)
    if not np.all((ids == np.trunc(ids)) & (np.abs(ids) < 2.0 ** bits)):
        raise TypeError(f"ids of {ids.dtype} must be whole and below 2**{bits}, or they may have "
                        'been rounded; load the column with the dtype "Int64" or "string"')
    return ids.astype(np.int64)


def edges_in(first: Any, second: Any) -> Iterator[tuple[Array, Array]]:
    """A missing value is no vertex, but the row's other end is one, and becomes a loop."""
    has_first, has_second = first.notna().to_numpy(), second.notna().to_numpy()
    for one, other, rows in [(first, second, has_first & has_second),
                             (first, first, has_first & ~has_second),
                             (second, second, has_second & ~has_first)]:
        if rows.any():
            yield ids_in(one[rows]), ids_in(other[rows])


def series(ids: Array, dtype: Any) -> Any:
    import pandas
    column = pandas.Series(ids)
    is_numpy_text = isinstance(dtype, np.dtype) and dtype.kind in "UT"
    return column if dtype is None or is_numpy_text else column.astype(dtype)


def aligned(labels: Any, ids: Any) -> Any:
    """The labels of the ids that are not missing, on the index of all."""
    if len(labels) < len(ids):
        if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iu":
            labels = labels.convert_dtypes()  # or else they would be rounded to floats
        labels = labels.set_axis(np.flatnonzero(ids.notna())).reindex(range(len(ids)))
    return labels.set_axis(ids.index).rename("label")


def table(vertices: Array, label_rows: Array, dtype: Any) -> Any:
    vertex = series(vertices, dtype)
    return vertex.to_frame("vertex").assign(label=vertex.take(label_rows).set_axis(vertex.index))
