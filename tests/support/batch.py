"""Starts, stops and kills jobs that make checkpoints."""
import contextlib
import os
import signal
import struct
import subprocess
from pathlib import Path

from support import PATIENCE_SECONDS, SKERRY, children, preloading, status_of, wait_until, words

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
        assert (magic, version) == (b"skerrycp", 3)
        return [file.read(40)[:16].rstrip(b"\0").decode() for _ in range(count)]
    return []


def kill(pids, number=signal.SIGKILL):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def freeze(pid):
    """Suspends a process and then its descendants, so that none is born unseen. Returns them."""
    kill([pid], signal.SIGSTOP)
    wait_until(lambda: status_of(pid).get("State", "T")[0] == "T")
    return [pid, *(member for child in children(pid) for member in freeze(child))]


def kill_family(job):
    """As a power cut would. Returns once every process of the job has ended."""
    family = freeze(job.pid) if job.poll() is None else []
    kill(reversed(family))
    wait_until(lambda: not any(map(status_of, family)))


def sign_of_hold():
    return Path(f"{Path.cwd()}.held")


def holding(pattern):
    """The environment for a job that waits for a signal at a line of its log, or at a new file."""
    sign_of_hold().unlink(missing_ok=True)
    return preloading("hold", hold=pattern, held=sign_of_hold())


def wait_for_hold(job, sooner=lambda: False):
    """Waits until the job is held, or a condition is met before that."""
    wait_until(lambda: sooner() or sign_of_hold().exists() or job.poll() is not None)
    assert job.poll() is None, job.communicate()


@contextlib.contextmanager
def started(*arguments, command="run", hold=None):
    """Nothing of the job outlives this. `hold` is a pattern for holding()."""
    with subprocess.Popen(words(SKERRY, command, *arguments), stdin=subprocess.DEVNULL, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          env=holding(hold) if hold else None) as job:
        try:
            yield job
        finally:
            kill_family(job)


def stop_when(is_far_enough, latest, arguments, number):
    with started(*arguments, "--checkpoint-every", 0, hold=latest) as job:
        wait_for_hold(job, is_far_enough)
        job.send_signal(number)
        _, errors = job.communicate(timeout=PATIENCE_SECONDS)
    assert job.returncode == 75, errors
    return errors


def stop_in(section, *arguments, scratch="scratch", number=signal.SIGTERM):
    """Stops a job once a checkpoint has that section, and returns what it said.

    A job that outruns the test is held at the start of a later phase, and stopped there.
    """
    return stop_when(lambda: any(section in sections_of(path) for path in checkpoints(scratch)),
                     "*] connecting*" if section == "input" else "*] labelling*", arguments, number)


def stop_connecting(*arguments, number=signal.SIGTERM):
    """Stops a job at its first safe point after the input."""
    return stop_when(lambda: False, "*] connecting*", arguments, number)
