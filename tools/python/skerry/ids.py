"""The caller's ids, which are integers or strings, and the command's, which are unsigned."""
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

SIGN_BIT = np.uint64(1 << 63)  # flipping it maps int64 to uint64 in order, and back


class IdType(NamedTuple):
    """What it takes to give ids back as they came."""
    dtype: Any = None  # of NumPy or pandas
    has_negatives: bool = False  # so the command saw every id with its sign bit flipped


def as_array(ids: Any) -> Array:
    if isinstance(ids, np.ma.MaskedArray) and ids.mask.any():
        raise ValueError("some ids are masked; drop them first")
    # NumPy would round large and small ids alike to floats, and turn numbers into strings.
    return np.asarray(ids, object if isinstance(ids, (list, tuple)) else None)


def are_strings(ids: Array) -> bool:
    """Raises TypeError unless all are strings or all are integers."""
    types = set(map(type, ids.flat)) if ids.dtype == object else {ids.dtype.type}
    for each in types:
        if np.dtype(each).kind not in "iuU":
            raise TypeError(f"ids must be integers or strings, not {each.__name__}")
    return all_or_none({issubclass(each, str) for each in types})


def all_or_none(are_strings: set[bool]) -> bool:
    if len(are_strings) > 1:
        raise TypeError("some ids are integers and some are strings; convert them to one type")
    return True in are_strings


def extremes(ids: Array) -> tuple[int, int]:
    """Of integers, and 0. NumPy would compare its signed and unsigned scalars as floats."""
    if ids.dtype == object:
        numbers = [0, *map(int, ids.flat)]
        return min(numbers), max(numbers)
    return int(ids.min(initial=0)), int(ids.max(initial=0))
