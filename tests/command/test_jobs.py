"""How a job starts, reports, fails and stops."""
import contextlib
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
import xxhash
from support import (MPIEXEC, PATIENCE_SECONDS, SKERRY, as_text, export, generate, random_edges,
                     ranks_under, refusal, run, skerry, status_of, table_of, wait_until, words,
                     write)


def scratch_files():
    with contextlib.suppress(FileNotFoundError):
        return list(Path("scratch").glob("*/rank-*/*.h5"))
    return []


@contextlib.contextmanager
def long_job(ranks):
    """A job that has begun to spill, and would go on for minutes."""
    job = subprocess.Popen(
        words(SKERRY, "run", *generate("path", 1e6), "-o", "out.h5", "--scratch", "scratch",
              "--ranks", ranks, "--buffer", "64K", "--algorithm", "sv-naive"),
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        wait_until(scratch_files)
        yield job
    finally:
        job.kill()
        job.communicate()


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


@pytest.mark.parametrize("ranks, number", [
    (1, signal.SIGINT), (2, signal.SIGTERM), (2, signal.SIGINT), (3, signal.SIGUSR1)])
def test_signal_stops_the_job_cleanly(ranks, number):
    write("out.h5", "the earlier result")
    with long_job(ranks) as job:
        job.send_signal(number)
        assert job.wait(PATIENCE_SECONDS) == 75
    assert Path("out.h5").read_text() == "the earlier result"
    assert sorted(os.listdir()) == ["graph.u64", "out.h5", "scratch"]
    assert os.listdir("scratch") == []


@pytest.mark.parametrize("victim", ["a rank", "the supervisor"])
def test_killed_job_ends_whole_and_the_next_clears_its_scratch(victim):
    with long_job(2) as job:
        ranks = ranks_under(job.pid)
        assert len(ranks) == 2
        os.kill(ranks[-1] if victim == "a rank" else job.pid, signal.SIGKILL)
        assert job.wait(PATIENCE_SECONDS) not in (0, 75)
        wait_until(lambda: not any(map(status_of, ranks)))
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


def copy_of_sealed_file(job):
    """Of a scratch file with a compressed chunk. One that is being written does not open."""
    job.send_signal(signal.SIGSTOP)
    wait_until(lambda: status_of(job.pid)["State"][0] == "T")
    for path in scratch_files():
        with contextlib.suppress(OSError), h5py.File(shutil.copy(path, path.name)) as file:
            if file["tuples"].id.get_chunk_info(0).filter_mask == 0:
                return Path(path.name)
    job.send_signal(signal.SIGCONT)
    return None


def test_scratch_files_are_as_specified():
    """HDF5's own filters must undo the library's shuffle and LZ4."""
    with long_job(1) as job:
        copy = wait_until(lambda: copy_of_sealed_file(job))
    with h5py.File(copy) as file:
        assert file.attrs["format_version"] == 1
        tuples = file["tuples"]
        (length,) = tuples.chunks
        for index in range(tuples.id.get_num_chunks()):
            page = tuples[index * length:(index + 1) * length].ravel()
            end = 4 + 2 * int(page[1])
            assert page[0] == xxhash.xxh3_64_intdigest(page[1:end].tobytes(),
                                                       seed=(int(copy.stem) << 40) ^ (index + 1))
            assert page[2] <= index and not page[end:].any()


@pytest.mark.parametrize("options, culprit", [
    (["--buffer", "1M", "-o", "out.h5"], "scratch file"),
    (["-o", "out.h5"], "out.h5"), (["-o", "out.tsv"], "out.tsv")])
def test_file_size_limit_is_a_clear_error(options, culprit):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))  # MPI needs a few of them
    message = refusal(*generate("path", 1.5e6), *options, "--ranks", 2, preexec_fn=limit)
    assert culprit in message and "too large" in message
    assert os.listdir() == ["graph.u64"]


def test_few_descriptors_are_enough():
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
    summary = run(*generate("path", 1e5), "--buffer", "64K", "--ranks", 2, preexec_fn=limit)
    assert summary["largest"] == 100001
