"""Starts, stops and kills jobs that make checkpoints."""
import contextlib
import os
import signal
import struct
import subprocess
from pathlib import Path

from support import PATIENCE_SECONDS, SKERRY, descendants, status_of, wait_until, words

EAGER = ["--checkpoint-every", 0, "--progress", "none"]


def files_in(scratch, pattern):
    with contextlib.suppress(FileNotFoundError):
        return sorted(Path(scratch).glob(f"skerry-*/rank-*/{pattern}"))
    return []


def checkpoints(scratch="scratch"):
    return files_in(scratch, "checkpoint-[1-9]*")


def sections_of(checkpoint):
    """By formats/checkpoint.md; none if the file has just been retired."""
    with contextlib.suppress(FileNotFoundError), open(checkpoint, "rb") as file:
        magic, version, *_, count = struct.unpack("<8s7Q", file.read(64))
        assert (magic, version) == (b"skerrycp", 1)
        return [file.read(40)[:16].rstrip(b"\0").decode() for _ in range(count)]
    return []


def kill(pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@contextlib.contextmanager
def started(*arguments):
    """Nothing of the job outlives this."""
    with subprocess.Popen(words(SKERRY, "run", *arguments), stdin=subprocess.DEVNULL, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as job:
        try:
            yield job
        finally:
            family = [job.pid, *descendants(job.pid)] if job.poll() is None else []
            kill(family)
            wait_until(lambda: not any(map(status_of, family)))


def stop_in(section, *arguments, scratch="scratch", number=signal.SIGTERM):
    """Stops a job once a checkpoint has that section, and returns what it said."""
    with started(*arguments, *EAGER) as job:
        wait_until(lambda: job.poll() is not None or
                   any(section in sections_of(path) for path in checkpoints(scratch)))
        job.send_signal(number)
        _, errors = job.communicate(timeout=PATIENCE_SECONDS)
    assert job.returncode == 75, errors
    return errors
