"""Reads the result format, which formats/result.md specifies."""
from functools import cached_property
from typing import Any, Iterable, Optional

import numpy as np
import numpy.typing as npt
from xxhash import xxh3_64_intdigest

from . import frames
from .ids import SIGN_BIT, Array, IdType, are_strings, as_array, extremes
from .stored import AnyPath, Columns, Ids, StoredFile, Table, decode

NEWEST_VERSION = 2


class _ResultTable(Table):
    def _sizes(self, pieces: Ids) -> Ids:
        return pieces[:, 0]

    def _checksum_matches(self, piece: Ids, first_row: int, columns: Columns) -> bool:
        return all(xxh3_64_intdigest(column.data, seed=first_row) == int(checksum)
                   for column, checksum in zip(columns, piece[1:]))


class _SignedTable(_ResultTable):
    """Gives back the negative ids of an array. Such a result is never kept as a file."""

    _dtype = np.int64

    def _piece(self, index: int) -> Columns:
        return tuple((column if name == "components/size" else column ^ SIGN_BIT).view(np.int64)
                     for name, column in zip(self._columns, super()._piece(index)))


class Result(StoredFile):
    """The components of a graph.

    n_vertices, n_edges, n_components, largest   counts
    rows         a Table of (vertex, label), for results that do not fit in memory
    components   a Table of (label, size)
    warnings     the run's doubts about its inputs, as a list of sentences
    summary      what `skerry run --json` printed; empty for a result that was only opened
    """

    def __init__(self, path: AnyPath, summary: Optional[dict[str, Any]] = None,
                 id_type: IdType = IdType()) -> None:
        super().__init__(path, "skerry-result", NEWEST_VERSION)
        with self._reading():
            self.n_vertices: int = self.attributes["vertices"]
            self.n_edges: int = self.attributes["edges"]
            self.n_components: int = self.attributes["components"]
            self.largest: int = self.attributes["largest"]
            self.warnings: list[str] = self.attributes.get("warnings", "").split("\n")[:-1]
        self.summary = summary or {}
        self._dtype = id_type.dtype
        self._table = _SignedTable if id_type.has_negatives else _ResultTable

    def __repr__(self) -> str:
        return f"<skerry.Result of {self.n_vertices} vertices in {self.n_components} components>"

    # A table refers to its file. Were it cached here, the cycle would delay the release of a
    # temporary result's disk space.
    @property
    def rows(self) -> Table:
        return self._table(self, ["vertex", "label"], "checksums/labels")

    @property
    def components(self) -> Table:
        return self._table(self, ["components/label", "components/size"], "checksums/components")

    @cached_property
    def _all_rows(self) -> Columns:
        return self.rows[:]

    @property
    def vertices(self) -> Ids:
        """Every id, in ascending order. The first use reads them and the labels into memory."""
        return self._all_rows[0]

    @property
    def labels(self) -> Ids:
        """For each of `vertices`, the smallest id in its component."""
        return self._all_rows[1]

    @property
    def iterations(self) -> dict[str, npt.NDArray[Any]]:
        """The figures of the run by name, with a row for each iteration."""
        return self._group("iterations")

    @property
    def steps(self) -> dict[str, npt.NDArray[Any]]:
        """The same with a row for each step of the default pass, or for several if it had many."""
        return self._group("steps")

    @property
    def phases(self) -> dict[str, npt.NDArray[Any]]:
        """The same with a row for each phase, whose `name` is bytes."""
        return self._group("phases")

    def label_of(self, vertex: int) -> int:
        """Raises KeyError for an id that is not a vertex."""
        row = self.rows.find(vertex)
        if row is None:
            raise KeyError(vertex)
        return row[1]

    def to_pandas(self) -> Any:
        """A DataFrame of `vertex` and `label`, in the ids and the type that the graph had."""
        return frames.table(self._own_ids, np.searchsorted(self.vertices, self.labels), self._dtype)

    def components_of(self, ids: Any) -> Any:
        """The labels of many ids, both as in `to_pandas`; KeyError for one that is not a vertex.

        A Series gives a Series, in which missing values stay missing. All else gives an array.
        """
        if frames.is_a(ids, "Series"):
            labels = self._labels_of(frames.ids_in(ids.dropna()))
            return frames.aligned(frames.series(labels, self._dtype), ids)
        wanted = as_array(ids)
        labels = self._labels_of(wanted.ravel()).reshape(wanted.shape)
        return labels.astype(self._dtype) if isinstance(self._dtype, np.dtype) else labels

    @cached_property
    def _own_ids(self) -> Array:
        """What `vertices` stand for. Integers are int64 if they fit, since that mixes best."""
        if self.vertex_kind != "numbers":
            return np.array(self.names_of(self.vertices), object)
        return self.vertices if extremes(self.vertices)[1] >> 63 else self.vertices.view(np.int64)

    @cached_property
    def _row_of_name(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self._own_ids)}

    def _rows_of(self, ids: Array) -> Array:
        known = self._own_ids
        if len(ids) == 0:
            return np.empty(0, np.intp)
        if len(known) == 0:
            raise KeyError(ids.item(0))
        if are_strings(ids) != (known.dtype == object):
            kind = "strings" if known.dtype == object else "integers"
            raise TypeError(f"the vertices of this result are {kind}, and these ids are not")
        if known.dtype == object:
            return np.fromiter(map(self._row_of_name.__getitem__, ids.tolist()), np.intp, len(ids))
        for bound in extremes(ids):
            if not np.iinfo(known.dtype).min <= bound <= np.iinfo(known.dtype).max:
                raise KeyError(bound)
        ids = ids.astype(known.dtype)
        rows: Array = np.searchsorted(known[:-1], ids)
        if len(absent := ids[known[rows] != ids]):
            raise KeyError(absent.item(0))
        return rows

    def _labels_of(self, ids: Array) -> Array:
        labels: Array = self.labels[self._rows_of(ids)]
        if self.vertex_kind == "numbers":
            return labels.view(self._own_ids.dtype)
        return self._own_ids.take(np.searchsorted(self.vertices, labels))

    def names_of(self, ids: Iterable[int]) -> list[str]:
        """The names, k-mers or numbers that ids stand for."""
        if not self._ids_are_indices:
            return self._format_ids(ids)
        return [self._names[place] for place in self._indices(ids)]

    @cached_property
    def _names(self) -> list[str]:
        names: list[str] = []
        start, rest = 0, b""
        with self._reading() as file:
            for size, checksum in file["checksums/names"][()].tolist():
                text = file["names"][start:start + size].tobytes()
                if xxh3_64_intdigest(text, seed=start) != checksum:
                    raise self._damage(f"/names fails its checksum from byte {start}")
                *lines, rest = (rest + text).split(b"\n")
                names += [decode(line.partition(b"\t")[0]) for line in lines]
                start += size
        if len(names) != self.n_vertices:
            raise self._damage("/names does not name every vertex")
        return names


def open_result(path: AnyPath) -> Result:
    """Opens the HDF5 output of `skerry run`, and reads only its counts."""
    return Result(path)
