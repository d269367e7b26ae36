"""Finds the components of a graph, wherever it is held."""
import os
import shutil
import tempfile
import warnings
from typing import Optional, Union

from . import command
from .edges import write
from .ids import IdType
from .result import Result
from .stored import AnyPath

OWN_FLAGS = {"h", "help", "json", "o", "progress"}
TEXT_ENDINGS = tuple(text + gzip for text in (".tsv", ".csv") for gzip in ("", ".gz", ".bgz"))


def _default_scratch() -> str:
    """SLURM sets TMPDIR to /tmp by itself, which is often small."""
    folder = os.environ.get("TMPDIR", "")
    by_slurm = "SLURM_JOB_ID" in os.environ and folder.rstrip("/") == "/tmp"
    return folder if folder and not by_slurm else "/var/tmp"


def _paths_in(edges: object) -> list[str]:
    items = edges if isinstance(edges, (list, tuple)) else [edges]
    if not all(isinstance(item, (str, os.PathLike)) for item in items):
        return []
    paths = [os.fsdecode(item) for item in items]
    for path in paths:
        os.stat(path)
    return paths


def connected_components(edges: object, memory: Union[int, str, None] = None,
                         ranks: Optional[int] = None, *, output: Optional[AnyPath] = None,
                         scratch: Optional[AnyPath] = None, **options: object) -> Result:
    """Labels each vertex of an undirected graph with the smallest id in its component.

    edges    a path or a list of paths, in any format that skerry reads; an (m, 2) array or a
             pandas DataFrame of integers or strings; or a square SciPy sparse matrix, whose
             vertices are 0 to n - 1
    memory   the cap on the command's memory: bytes, or a size such as "256M"
    ranks    the processes to start on this machine
    output   where to write the HDF5 result; by default it lasts until it is closed
    scratch  the folder for temporary files; by default $TMPDIR, or else /var/tmp
    options  further flags of `skerry run`: k=31, min_count=2, link_mates=True; for a
             DataFrame, columns=("from", "to") names the ends, by default its first two columns
    """
    if taken := OWN_FLAGS & options.keys():
        raise TypeError(f"connected_components() does not take {taken.pop()}")
    if output is not None and os.fsdecode(output).lower().endswith(TEXT_ENDINGS):
        raise ValueError("the output is an HDF5 result, so its name cannot end in .tsv or .csv")
    parent = os.fsdecode(scratch or _default_scratch())
    if not os.path.isdir(parent):
        os.mkdir(parent)
    folder = tempfile.mkdtemp(prefix="python-skerry-", dir=parent)
    try:
        inputs = _paths_in(edges)
        # Only a job whose input and output outlast this call can be resumed.
        spill = parent if inputs and output is not None else folder
        options["output"], id_type = output, IdType()
        if not inputs:
            inputs = [os.path.join(folder, "edges")]
            id_type = write(edges, inputs[0], options)
        elif isinstance(columns := options.get("columns"), (list, tuple)):
            options["columns"] = ",".join(map(str, columns))
        path = os.path.join(folder, "result.h5") if output is None else output
        summary, notes = command.run(
            inputs, dict(options, memory=memory, ranks=ranks, output=path, scratch=spill))
        for note in (line.removeprefix("warning: ") for line in notes):
            if not note.startswith(os.path.join(folder, "edges")):
                warnings.warn(note, stacklevel=2)
        return Result(path, summary, id_type)
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # an open file stays readable
