"""Jobs keep apart on every kind of mount, and the dead leave nothing in the way."""
import fcntl
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from batch import kill_family
from mounts import EDGES, TABLE, holding_locks, on, operations, outcome, running
from support import DATA, export, refusal, run, skerry, status_of, wait_until, write

JOB = ["edges", "-o", "out.tsv", "--scratch", "scratch", "--keep", "kept"]


@pytest.fixture(autouse=True)
def edges(own_folder):
    write("edges", EDGES)


def locks_left():
    return [name for _, _, names in os.walk(".") for name in names if "lock" in name]


def test_outputs_are_written_on_nfs():
    run("edges", "-o", "out.h5", "--keep", "kept", "--algorithm", "sv", "--ranks", 2, env=on("nfs"))
    assert skerry("convert", "edges", "-o", "graph.h5", env=on("nfs")).returncode == 0
    run("graph.h5", "-o", "out.tsv", env=on("nfs"))
    assert export("out.h5") == Path("out.tsv").read_text() == TABLE and locks_left() == []


@pytest.mark.parametrize("mount, host", [("nfs", "b"), ("gpfs", "b"), ("localflock", "b"),
                                         ("noflock", None)])
def test_running_job_is_safe_from_others(mount, host):
    other = on(mount, **{"host": host} if host else {})
    with holding_locks(on(mount)) as (job, finish):
        said = refusal("edges", "-o", "out.tsv", env=other)
        assert f"another running job writes the same output (process {job.pid} on" in said
        assert "another running job" in refusal("edges", "--keep", "kept", env=other)
        assert "is running" in skerry("clean", "scratch", "--force", env=other).stdout
        assert finish()[0] == 0
    assert Path("out.tsv").read_text() == TABLE and locks_left() == []


@pytest.mark.parametrize("mount, host, is_provable", [
    ("nfs", "b", True), ("gpfs", "b", True), ("lustre", "b", True), ("noflock", None, True),
    ("localflock", "b", False)])
def test_killed_job_is_cleaned_if_proved_dead_and_always_succeeded(mount, host, is_provable):
    other = on(mount, haste=1, **{"host": host} if host else {})
    with holding_locks(on(mount)) as (job, _):
        kill_family(job)
    said = skerry("clean", "scratch", env=other).stdout
    assert ("removed" if is_provable else "cannot be tested") in said
    done = skerry("run", *JOB, env=other)
    assert done.returncode == 0 and ("] waiting" in done.stderr) != is_provable, done.stderr
    assert Path("out.tsv").read_text() == TABLE and locks_left() == []


def test_job_that_has_lost_its_lease_publishes_nothing():
    with holding_locks(on("localflock")) as (job, finish):
        job.send_signal(signal.SIGSTOP)
        wait_until(lambda: status_of(job.pid)["State"][0] == "T")
        run(write("other", "5 6\n"), *JOB[1:], env=on("localflock", host="b", haste=1))
        job.send_signal(signal.SIGCONT)
        assert finish()[0] == 1
    assert Path("out.tsv").read_text() == "5\t5\n6\t5\n"


def test_job_that_waits_for_another_runs_or_says_why_not():
    with holding_locks(on("lustre")) as (_, finish), \
            running(*JOB, env=on("lustre", log="log")) as waiter:
        wait_until(lambda: any(operation == "flock" for operation, *_ in operations()))
        assert finish()[0] == 0
        status, errors = outcome(waiter)
    assert status == 0 or "another running job" in errors, errors
    assert Path("out.tsv").read_text() == TABLE and os.listdir("scratch") == []


@pytest.mark.parametrize("name", ["out.tsv.partial", "kept"])
def test_job_that_knows_only_flock_is_respected(name):
    os.mkdir("kept")
    write("out.tsv.partial", "at work")
    held = os.open(name, os.O_RDONLY)
    fcntl.flock(held, fcntl.LOCK_EX)
    assert "another running job" in refusal(*JOB)
    os.close(held)
    assert name == "kept" or Path(name).read_text() == "at work"


def test_job_that_knows_only_flock_is_kept_out_or_noticed():
    with holding_locks(None) as (_, finish), open("out.tsv.partial") as partial:
        for path in [*Path("scratch").glob("*/lock-0"), "kept"]:
            file = os.open(path, os.O_RDONLY)
            with pytest.raises(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.close(file)
        fcntl.flock(partial, fcntl.LOCK_EX | fcntl.LOCK_NB)
        status, errors = finish()
    assert status == 1 and "another running job" in errors and not Path("out.tsv").exists()


def test_clean_spares_scratch_under_a_flock_that_it_cannot_see():
    os.makedirs("scratch/skerry-0123456789abcdef")
    with open("scratch/skerry-0123456789abcdef/lock-0", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        assert "is running" in skerry("clean", "scratch", "--force").stdout
        assert "cannot be tested" in skerry("clean", "scratch", env=on("gpfs", host="b")).stdout
    assert "removed" in skerry("clean", "scratch").stdout and os.listdir("scratch") == []


@pytest.mark.parametrize("setting", ["TRUE", "BEST_EFFORT"])
def test_hdf5_takes_no_lock_whatever_it_is_told(setting):
    env = on("noflock", log="log") | {"HDF5_USE_FILE_LOCKING": setting}
    run("edges", "-o", "first.h5", "--algorithm", "sv", "--keep", "kept", env=env)
    run("first.h5", "-o", "out.h5", env=env)
    assert export("out.h5") == TABLE
    callers = {caller for operation, _, caller in operations() if operation == "flock"}
    assert callers and not any("libhdf5" in caller for caller in callers)
    code = "import skerry; print(skerry.open_result('out.h5').attributes['vertices'])"
    env["PYTHONPATH"] = str(DATA.parents[1] / "tools/python")
    assert subprocess.check_output([sys.executable, "-c", code], env=env) == b"5\n"
