"""Runs the skerry command, and turns its failures into exceptions."""
import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any, Iterator, Mapping, Sequence

from .errors import OptionError, SkerryError, StoppedError

ERRORS = {2: OptionError, 75: StoppedError}
# If this process is a rank of some MPI job, the command must not take itself for that rank.
LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_",
                      "MPI_LOCAL", "SLURM_STEP_NUM_TASKS")


def find() -> str:
    """$SKERRY_COMMAND, or else the one installed with this module, or else the one on the path."""
    command = os.environ.get("SKERRY_COMMAND")
    pointer = Path(__file__).resolve().with_name("command-path")
    if not command and pointer.exists():
        command = shutil.which(str(pointer.parent / pointer.read_text().rstrip("\n")))
    found = shutil.which(command or "skerry")
    if not found:
        raise SkerryError(
            f"cannot find the command {command or 'skerry'}, which pip does not install. Install "
            "skerry's .deb, or run tools/setup.sh in its source, which builds build/bin/skerry. "
            "Then put the command on PATH, or set SKERRY_COMMAND to it")
    return found


def flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        flag = "-" * min(len(name), 2) + name.replace("_", "-")
        for item in value if isinstance(value, (list, tuple)) else [value]:
            if item is True:
                yield flag
            elif item is not None and item is not False:
                yield f"{flag}={os.fsdecode(item) if isinstance(item, os.PathLike) else item}"


def run(inputs: Sequence[str], options: Mapping[str, object]) -> tuple[dict[str, Any], list[str]]:
    """Returns the summary of `skerry run`, and its notes."""
    words = [find(), "run", "--json", "--progress=none", *flags(options), "--", *inputs]
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith(LAUNCHER_VARIABLES)}
    with subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, errors="replace") as process:
        try:
            output, log = process.communicate()
        except BaseException:
            process.terminate()  # lets the ranks stop in good order
            process.communicate()
            raise
    message = "\n".join(line.removeprefix("skerry: ") for line in log.splitlines())
    if process.returncode != 0:
        raise ERRORS.get(process.returncode, SkerryError)(
            message or f"skerry ended with status {process.returncode}")
    return json.loads(output), message.splitlines()
