"""What skerry's HDF5 files have in common: a format, a kind of vertex, and checksummed tables."""
import operator
import os
from bisect import bisect_left, bisect_right
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Iterable, Iterator, Optional, Sequence, TypeVar, Union

import h5py
import numpy as np
import numpy.typing as npt

from .errors import DamagedFileError

AnyPath = Union[str, "os.PathLike[str]"]
Ids = npt.NDArray[Any]  # uint64, or int64 if the caller had negative ids
Columns = tuple[Ids, ...]
Opened = TypeVar("Opened", bound="StoredFile")

COLUMN_BIT = 1 << 63
BASES_IN_AN_ID = 32


def decode(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


def open_without_lock(path: str) -> Any:
    """HDF5_USE_FILE_LOCKING overrides `locking`, and some mounts have no locks. HDF5 also refuses
    a file that this process has open with other locking. It neither locks nor shares a file object,
    but reads it more slowly; that closes once h5py lets go of it."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        return h5py.File(open(path, "rb"), "r")


class StoredFile:
    """An open file. Its attributes are read at once, and all else when it is asked for."""

    def __init__(self, path: AnyPath, kind: str, newest_version: int) -> None:
        self.path = os.fsdecode(path)
        open(self.path, "rb").close()  # raises Python's own errors, which h5py would reword
        self._file = None
        with self._reading():
            self._file = open_without_lock(self.path)
            self.attributes: dict[str, Any] = {
                name: decode(value) if isinstance(value, bytes) else np.asarray(value).tolist()
                for name, value in self._file.attrs.items()}
        if self.attributes.get("format") != kind:
            raise self._damage(f"its format is not {kind}")
        if self.attributes.get("format_version") not in range(1, newest_version + 1):
            raise self._damage("its version needs a later release of skerry")
        self.vertex_kind: str = self.attributes.get("vertex_kind", "numbers")

    def close(self) -> None:
        if self._file:
            self._file.close()

    def __enter__(self: Opened) -> Opened:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _damage(self, what: object) -> DamagedFileError:
        return DamagedFileError(f"{self.path}: {what}")

    @contextmanager
    def _reading(self) -> Iterator[Any]:
        """Yields the h5py file, and raises its errors as damage."""
        if self._file is not None and not self._file:
            raise ValueError(f"{self.path} is closed")
        try:
            yield self._file
        except (OSError, KeyError, IndexError, RuntimeError) as error:
            raise self._damage(error) from error

    def _group(self, name: str) -> dict[str, npt.NDArray[Any]]:
        with self._reading() as file:
            return {key: dataset[()] for key, dataset in file.get(name, {}).items()}

    @property
    def _ids_are_indices(self) -> bool:
        return self.vertex_kind == "names" or self.attributes.get("k", 0) > BASES_IN_AN_ID

    def _indices(self, ids: Iterable[int]) -> Iterator[int]:
        for place in map(operator.index, ids):
            if not 0 <= place < self.attributes["vertices"]:
                raise KeyError(place)
            yield place

    def _format_ids(self, ids: Iterable[int]) -> list[str]:
        """The text of ids that are not indices into a list of names."""
        numbers = map(operator.index, ids)
        if self.vertex_kind == "kmers":
            shifts = range(2 * self.attributes["k"] - 2, -1, -2)
            return ["".join("ACGT"[number >> shift & 3] for shift in shifts) for number in numbers]
        if self.vertex_kind == "bipartite":
            return [f"row:{number}" if number < COLUMN_BIT else f"column:{number - COLUMN_BIT}"
                    for number in numbers]
        return [str(number) for number in numbers]


class Table:
    """Columns of ids on disk, sorted by the first. Every row is checked as it is read.

    table[start:stop] gives an array for each column.
    """

    _dtype: type = np.uint64

    def __init__(self, file: StoredFile, columns: Sequence[str], checksums: str) -> None:
        self._owner, self._columns, self._checksums = file, columns, checksums

    def _sizes(self, pieces: Ids) -> Ids:
        """The rows of each piece, given the dataset of checksums."""
        raise NotImplementedError

    def _checksum_matches(self, piece: Ids, first_row: int, columns: Columns) -> bool:
        raise NotImplementedError

    @cached_property
    def _layout(self) -> tuple[Ids, list[int]]:
        """The checksums of each piece, and the rows before it."""
        with self._owner._reading() as file:
            pieces = file[self._checksums][()]
            starts = [0, *np.cumsum(self._sizes(pieces)).tolist()]
            if any(len(file[column]) != starts[-1] for column in self._columns):
                raise self._owner._damage(f"/{self._checksums} does not cover its table")
        return pieces, starts

    def _piece(self, index: int) -> Columns:
        pieces, starts = self._layout
        start, stop = starts[index:index + 2]
        with self._owner._reading() as file:
            columns = tuple(file[column][start:stop] for column in self._columns)
        if not self._checksum_matches(pieces[index], start, columns):
            raise self._owner._damage(
                f"rows {start} to {stop - 1} of /{self._columns[0]} fail their checksum")
        return columns

    def __len__(self) -> int:
        return self._layout[1][-1]

    def __getitem__(self, rows: slice) -> Columns:
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise TypeError("a table takes a slice with no step")
        start, stop, _ = rows.indices(len(self))
        starts = self._layout[1]
        size = max(stop - start, 0)
        columns: Columns = tuple(np.empty(size, self._dtype) for _ in self._columns)
        for index in range(bisect_right(starts, start) - 1, bisect_left(starts, stop)):
            low, high = max(start, starts[index]), min(stop, starts[index + 1])
            for column, part in zip(columns, self._piece(index) if low < high else ()):
                column[low - start:high - start] = part[low - starts[index]:high - starts[index]]
        return columns

    def blocks(self) -> Iterator[Columns]:
        """The whole table, at most 65,536 rows at a time."""
        return map(self._piece, range(len(self._layout[0])))

    def find(self, key: int) -> Optional[tuple[int, ...]]:
        """A row that starts with the key, if there is one. It reads only a few blocks."""
        key = operator.index(key)
        low, high = 0, len(self._layout[0])
        while low < high:
            middle = (low + high) // 2
            columns = self._piece(middle)
            if key < int(columns[0][0]):
                high = middle
            elif key > int(columns[0][-1]):
                low = middle + 1
            else:
                place = np.searchsorted(columns[0], np.array(key, self._dtype))
                row = tuple(int(column[place]) for column in columns)
                return row if row[0] == key else None
        return None
