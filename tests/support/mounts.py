"""Runs jobs on the stand-in for a cluster's file system, tests/preload/mount.c."""
import contextlib
import os
import subprocess
from pathlib import Path

from batch import kill_family
from support import PATIENCE_SECONDS, SKERRY, preloading, wait_until, words

EDGES = "1 2\n3 2\n7 8\n"
TABLE = "1\t1\n2\t1\n3\t1\n7\t7\n8\t7\n"


def on(mount, **variables):
    """The environment in which the test's folder is such a mount."""
    return preloading("mount", mount=mount, root=Path.cwd(), **variables)


def operations(log="log"):
    """The operation, path and caller of each line that the stand-in has logged."""
    with contextlib.suppress(FileNotFoundError):
        return [line.split("\t") for line in Path(log).read_text().splitlines()]
    return []


@contextlib.contextmanager
def running(*arguments, env):
    with subprocess.Popen(words(SKERRY, "run", "--progress", "none", *arguments), env=env,
                          stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE, text=True) as job:
        try:
            yield job
        finally:
            kill_family(job)


def outcome(job):
    errors = job.communicate(timeout=PATIENCE_SECONDS)[1]
    return job.returncode, errors


@contextlib.contextmanager
def holding_locks(env):
    """Yields a job that has its locks and waits for its input, and a function that sends that."""
    def open_pipe():
        assert job.poll() is None, job.communicate()
        with contextlib.suppress(OSError):
            return open(os.open("pipe", os.O_WRONLY | os.O_NONBLOCK), "w")

    def finish():
        pipe.write(EDGES)
        pipe.close()
        return outcome(job)

    os.mkfifo("pipe")
    with running("pipe", "-o", "out.tsv", "--scratch", "scratch", "--keep", "kept", "--ranks", 1,
                 env=env) as job, wait_until(open_pipe) as pipe:
        yield job, finish
