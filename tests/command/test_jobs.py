"""How a job starts, reports, fails and stops."""
import contextlib
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
import xxhash
from batch import files_in, started, stop_connecting
from support import (MPIEXEC, PATIENCE_SECONDS, SKERRY, as_text, export, generate, random_edges,
                     ranks_under, refusal, run, skerry, status_of, table_of, wait_until, words,
                     write)


def scratch_files():
    return files_in("scratch", "*.h5")


@contextlib.contextmanager
def long_job(ranks):
    """A job that has begun to spill, and cannot end before it is stopped."""
    with started(*generate("path", 1e6), "-o", "out.h5", "--scratch", "scratch", "--ranks", ranks,
                 "--buffer", "64K", "--algorithm", "sv-naive", hold="*] labelling*") as job:
        wait_until(scratch_files)
        yield job


def test_launcher_decides_the_ranks():
    edges = random_edges(500)
    summary = run(write("edges", as_text(edges)), "-o", "out.h5", "--ranks", 2,
                  launcher=[MPIEXEC, "-n", 3])
    assert summary["ranks"] == 3
    assert export("out.h5") == table_of(edges)


def test_small_input_gets_one_rank_and_leaves_no_file():
    done = skerry("run", write("edges", "1 2\n3 4\n2 5\n"))
    assert re.search(r"^components +2$", done.stdout, re.MULTILINE) and "1 rank" in done.stdout
    assert os.listdir() == ["edges"]


@pytest.mark.skipif("mpich" not in MPIEXEC, reason="it imitates Open MPI's launcher")
def test_launcher_of_another_mpi_is_noticed(monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    assert "MPI does not connect them" in refusal(write("edges", "1 2\n"), status=2)


@pytest.mark.parametrize("options, cause", [
    (["--memory", "lots"], "a size such as 256M"),
    (["--memory", "100M", "--ranks", 2], "each rank needs 64M"),
    (["--buffer", "63K"], "at least 64K"),
    (["--buffer", "1G", "--memory", "512M"], "does not fit"),
    (["--algorithm", "bfs"], "auto, sv, sv-naive, sv-exclude, sv-balanced"),
    (["--ranks", 0], "from 1"),
    (["--colour"], "unknown option"),
    (["-o"], "needs a path"),
])
def test_bad_option_is_explained(options, cause):
    assert cause in refusal(write("edges", "1 2\n"), *options, status=2)


@pytest.mark.parametrize("output, cause", [
    ("absent/out.h5", "No such file"), (".", "not a regular file"), ("edges", "replace an input")])
def test_unwritable_output_is_found_before_the_input_is_read(output, cause):
    assert cause in refusal(write("edges", "1 2\nbad\n"), "-o", output, "--ranks", 2)
    assert Path("edges").read_text() == "1 2\nbad\n"


def test_batch_log_gets_plain_lines():
    done = skerry("run", *generate("path", 20000), "-o", "out.h5", "--algorithm", "sv")
    phases = re.findall(r"^skerry: \[.*\] (\w+).*%", done.stderr, re.MULTILINE)
    assert list(dict.fromkeys(phases)) == ["reading", "connecting", "labelling", "writing"]
    assert "\033" not in done.stderr


def test_terminal_gets_a_bar_through_the_launcher():
    screen, terminal = pty.openpty()
    job = subprocess.Popen(words(SKERRY, "run", *generate("path", 20000), "--ranks", 2),
                           stdout=subprocess.DEVNULL, stderr=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # which is how a terminal says that it has closed
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert job.wait() == 0
    assert re.search(rb"\r\[[#-]{24}\] reading: \d+%", shown) and shown.endswith(b"\r\033[K")


@pytest.mark.parametrize("victim", ["a rank", "the supervisor"])
def test_killed_job_ends_whole_and_the_next_clears_its_scratch(victim):
    with long_job(2) as job:
        ranks = ranks_under(job.pid)
        assert len(ranks) == 2
        os.kill(ranks[-1] if victim == "a rank" else job.pid, signal.SIGKILL)
        status = job.wait(PATIENCE_SECONDS)
        assert status != 75 and (1 <= status <= 125 or victim != "a rank") and status != 0
        wait_until(lambda: not any(map(status_of, ranks)))
        assert victim != "a rank" or "skerry: " in job.communicate()[1].splitlines()[-1]
    assert os.listdir("scratch") and not Path("out.h5").exists()
    run(write("edges", "1 2\n"), "-o", Path("out.h5").absolute(), "--scratch", "scratch")
    assert os.listdir("scratch") == [] and not Path("out.h5.partial").exists()


def test_jobs_share_scratch_but_not_an_output():
    edges = random_edges(5000)
    arguments = [write("edges", as_text(edges)), "--buffer", "64K", "--scratch"]
    with long_job(1) as job:
        assert "another running job" in refusal(*arguments, "scratch", "-o", "./out.h5")
        assert "another running job" in refusal(*arguments, "elsewhere", "-o", "out.h5")
        assert run(*arguments, "scratch", "-o", "other.h5")["spilled_bytes"] > 0
        assert job.poll() is None and len(os.listdir("scratch")) == 1
    assert export("other.h5") == table_of(edges)


def test_scratch_files_are_as_specified():
    stop_connecting(*generate("path", 2e4), "--scratch", "scratch", "--buffer", "64K", "--ranks", 1,
                    "--compress", "never")
    live = 0
    with h5py.File(scratch_files()[0]) as file:
        assert file.attrs["format_version"] == 3
        links = file["links"][0]
        assert links[0] == xxhash.xxh3_64_intdigest(links[1:].tobytes())
        for row, (_, _, stamps, sizes) in enumerate(links[4:].reshape(15, 4).tolist()):
            if sizes >> 60 & 7 != 1:
                continue
            chunk = file["tuples"][row]
            assert chunk[1] == sizes & 0xffff
            assert chunk[0] == xxhash.xxh3_64_intdigest(chunk[1:4 + 2 * int(chunk[1])].tobytes(),
                                                        seed=stamps & 0xffffffff)
            live += 1
    assert live > 0
