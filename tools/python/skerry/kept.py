"""Reads the folder of `skerry run --keep`, which formats/kept.md specifies."""
import os
import re
from typing import Any, Iterable, Iterator, Mapping

import numpy.typing as npt
from xxhash import xxh3_64_intdigest

from .stored import AnyPath, Columns, Ids, StoredFile, Table, decode

NEWEST_VERSION = 1
LONGEST_LINE = 8193


class _KeptTable(Table):
    def _sizes(self, pieces: Ids) -> Ids:
        return pieces[:, 1]

    def _checksum_matches(self, piece: Ids, first_row: int, columns: Columns) -> bool:
        checksum = first_row
        for column in columns:
            checksum = xxh3_64_intdigest(column.data, seed=checksum)
        return checksum == int(piece[2])


class Iteration(StoredFile):
    """The state in which one iteration left the graph."""

    def __init__(self, path: AnyPath) -> None:
        super().__init__(path, "skerry-iteration", NEWEST_VERSION)

    @property
    def rows(self) -> Table:
        """(vertex, partition) for every vertex."""
        return _KeptTable(self, ["vertex", "partition"], "checksums/vertices")

    @property
    def partitions(self) -> Table:
        """(partition, size, finished), where finished is 1 for a whole component."""
        columns = ["partitions/partition", "partitions/size", "partitions/finished"]
        return _KeptTable(self, columns, "checksums/partitions")

    @property
    def tuples(self) -> Table:
        """(r, p, q): the vertex, partition and candidate of every tuple that was live."""
        return _KeptTable(self, ["tuples/r", "tuples/p", "tuples/q"], "checksums/tuples")


class Kept(Mapping[int, Iteration]):
    """The kept iterations by number, from 1, as they were when the folder was opened.

    attributes   of the run, such as "algorithm", "vertices" and "finished"
    iterations   its figures by name, with a row for each iteration, kept or not
    steps        the same for the steps of the default pass
    """

    def __init__(self, folder: AnyPath) -> None:
        self.folder = os.fsdecode(folder)
        with StoredFile(self._path("statistics"), "skerry-statistics", NEWEST_VERSION) as file:
            self._statistics = file
            self.attributes = file.attributes
            self.iterations: dict[str, npt.NDArray[Any]] = file._group("iterations")
            self.steps: dict[str, npt.NDArray[Any]] = file._group("steps")
        names = (re.fullmatch(r"iteration-([1-9]\d*)\.h5", name) for name in os.listdir(folder))
        self._numbers = sorted(int(name[1]) for name in names if name)

    def _path(self, name: str) -> str:
        return os.path.join(self.folder, f"{name}.h5")

    def _check_job(self, file: StoredFile) -> None:
        if file.attributes.get("job") != self.attributes.get("job"):
            raise file._damage("it comes from another job than statistics.h5")

    def __iter__(self) -> Iterator[int]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, number: object) -> bool:
        return number in self._numbers

    def __getitem__(self, number: int) -> Iteration:
        if number not in self._numbers:
            raise KeyError(number)
        iteration = Iteration(self._path(f"iteration-{number}"))
        self._check_job(iteration)
        if iteration.attributes.get("iteration") != number:
            raise iteration._damage("it holds another iteration")
        return iteration

    def names_of(self, ids: Iterable[int]) -> list[str]:
        """The names, k-mers or numbers that ids stand for. It reads only those."""
        if not self._statistics._ids_are_indices:
            return self._statistics._format_ids(ids)
        names = []
        with StoredFile(self._path("names"), "skerry-names", NEWEST_VERSION) as stored:
            self._check_job(stored)
            for place in stored._indices(ids):
                with stored._reading() as file:
                    (start, checksum), (stop, _) = file["index"][place:place + 2].tolist()
                    line = file["names"][start:min(stop, start + LONGEST_LINE)].tobytes()
                if xxh3_64_intdigest(line, seed=place) != checksum:
                    raise stored._damage(f"the name of id {place} fails its checksum")
                names.append(decode(line[:-1]))
        return names


def open_kept(folder: AnyPath) -> Kept:
    """Opens the folder of `skerry run --keep`, and reads only its statistics."""
    return Kept(folder)
