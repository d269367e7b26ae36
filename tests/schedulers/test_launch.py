"""A job among the signals, variables, limits and launchers of a batch system."""
import contextlib
import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from batch import holding, kill_family, wait_for_hold
from support import (MPIEXEC, PATIENCE_SECONDS, SKERRY, as_text, descendants, preloading,
                     random_edges, ranks_under, refusal, run, skerry, status_of, table_of,
                     wait_until, words, write)

EDGES = random_edges(3000)


@pytest.fixture(autouse=True)
def edges(own_folder):
    write("edges", as_text(EDGES))


@contextlib.contextmanager
def session_of(*arguments, env=None):
    """A job in a process group of its own, as a scheduler starts it."""
    with subprocess.Popen(words(SKERRY, "run", *arguments), stdin=subprocess.DEVNULL, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=env,
                          start_new_session=True) as job:
        try:
            yield job
        finally:
            kill_family(job)


def stopped(job, family=()):
    """Returns the log of a job that must stop, and leave no process."""
    output, errors = job.communicate(timeout=PATIENCE_SECONDS)
    assert (job.returncode, output) == (75, ""), errors
    wait_until(lambda: not any(map(status_of, family)))
    return errors


def script(name, text):
    os.chmod(write(name, f"#!/bin/bash\n{text}\n"), 0o755)
    return os.path.abspath(name)


@pytest.mark.parametrize("ranks, number", [(1, signal.SIGUSR2), (2, signal.SIGXCPU)])
def test_signal_to_every_process_makes_a_checkpoint(ranks, number):
    job_words = ["edges", "-o", "out.tsv", "--ranks", ranks, "--algorithm", "sv", "--buffer", "64K"]
    with session_of(*job_words, env=holding("*] connecting*")) as job:
        wait_for_hold(job)
        family = [job.pid, *descendants(job.pid)]
        for pid in family:
            os.kill(pid, number)
        assert "rerun with --resume" in stopped(job, family)
    assert run(*job_words, "--resume")["resumed"]
    assert Path("out.tsv").read_text() == table_of(EDGES)


@pytest.mark.parametrize("ranks, gets_on", [(1, True), (2, True), (2, False)])
def test_signal_while_mpi_starts_is_heard(ranks, gets_on):
    starting = Path("starting").absolute()
    with session_of("edges", "--ranks", ranks, env=preloading("site", starting=starting)) as job:
        wait_until(lambda: starting.exists() and len(ranks_under(job.pid)) == ranks // 2 * 2)
        family = descendants(job.pid)
        os.killpg(job.pid, signal.SIGTERM)

        def let_go():
            starting.unlink(missing_ok=True)
            return job.poll() is not None

        if gets_on:
            wait_until(let_go)
        assert "stopped while" in stopped(job, family)
    assert not list(Path().glob("skerry-*"))


def test_signal_is_heard_within_one_read_of_compressed_comments():
    """One read takes the whole file, so only a look between blocks comes before the bad row."""
    def packed(text):
        return subprocess.run(["zstd", "-q"], input=text, check=True, stdout=subprocess.PIPE).stdout

    write("dump.zst", packed(b"1 2\n" * 200_000) + packed(b"# none\n" * 4_000_000) * 8
          + packed(b"bad\n"))
    assert os.path.getsize("dump.zst") < 100_000
    with session_of("dump.zst", "--ranks", 1, "--checkpoint-every", 0,
                    env=holding("*/checkpoint-0")) as job:
        wait_for_hold(job)
        job.terminate()
        assert "stopped while reading" in stopped(job)


@pytest.mark.parametrize("ranks", [1, 2])
def test_standard_output_carries_only_data(ranks):
    done = skerry("run", "edges", "-o", "out.h5", "--ranks", ranks, "--json",
                  env=preloading("site"))
    assert json.loads(done.stdout)["edges"] == len(EDGES)
    assert all(f"WARN MPI_{call}" in done.stderr for call in ["Init", "File_open", "Finalize"])
    noisy = skerry("export", "out.h5", "--sizes", env=preloading("site"))
    assert "WARN" in noisy.stderr and noisy.stdout == skerry("export", "out.h5", "--sizes").stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_shell_of_srun_pty_is_no_rank(ranks):
    shell = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1",
             "PMI_RANK": "0", "PMI_SIZE": "4", "PMI_FD": "99"}
    assert run("edges", "--ranks", ranks, env=os.environ | shell)["ranks"] == ranks


def test_task_of_srun_pty_is_a_rank():
    task = ["sh", "-c", 'SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 SLURM_TASK_PID=$$ exec "$@"', "sh"]
    assert "MPI does not connect them" in refusal("edges", status=2, launcher=task)


@pytest.mark.parametrize("version, flags", [
    ("HYDRA build details:", "-launcher fork -hosts localhost "),
    ("mpirun (Open MPI) 5.0.3",
     "--quiet --allow-run-as-root --oversubscribe --bind-to none --host localhost "),
    ("slurm 23.11.4", "--nodes=1 --overlap --nodelist n7 "), ("aprun (ALPS) 6.6", "")])
def test_each_launcher_gets_its_own_flags(version, flags):
    launcher = script("launcher", f'[[ $1 == --version ]] && exec echo "{version}"; echo "$*"')
    done = skerry("run", "edges", "--ranks", 2,
                  env=os.environ | {"SKERRY_LAUNCHER": launcher, "SLURMD_NODENAME": "n7"})
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"{flags}-n 2 {SKERRY.resolve()} run edges --ranks 2\n")


def test_rank_on_another_machine_leaves_other_files_alone():
    other = write("other", bytes(100))
    message = refusal("edges", env=os.environ | {"SKERRY_SUPERVISOR_FILE": other,
                                                 "SKERRY_SUPERVISOR_TOKEN": "7"})
    assert "cannot reach the process" in message and Path(other).read_bytes() == bytes(100)


def test_error_on_one_rank_ends_all():
    write("list", "edges\n")
    os.mkdir("elsewhere")
    rank = script("rank", '((${PMI_RANK:-$OMPI_COMM_WORLD_RANK})) && cd elsewhere; exec "$@"')
    done = skerry("run", "--input-list", "list", launcher=[MPIEXEC, "-n", 2, rank])
    assert done.returncode == 2 and done.stderr.count("list: cannot read") == 1


def test_cap_too_small_is_refused_before_any_rank_starts():
    launcher = script("launcher", "touch launched")
    message = refusal("edges", "--ranks", 24, "--memory", "128M", status=2,
                      env=os.environ | {"SKERRY_LAUNCHER": launcher})
    assert "each rank needs 64M, and this node has 24" in message
    assert not Path("launched").exists()


def test_listed_inputs_keep_their_place():
    names = [write(name, "") for name in "abcd"]
    done = skerry("run", "a", "--vertices", "edges", "--input-list", write("list", "b\r\n\nc"), "d",
                  "--ranks", 1)
    assert [line.split(": ")[1] for line in done.stderr.splitlines()
            if "is empty" in line and "likewise" not in line] == names


@pytest.fixture
def in_memory():
    folder = tempfile.mkdtemp(dir="/dev/shm")
    yield folder
    shutil.rmtree(folder)


@pytest.mark.parametrize("is_tmp", [True, False])
def test_slurm_s_tmpdir_is_no_default_scratch(in_memory, is_tmp):
    slurm = {"SLURM_JOB_ID": "7", "TMPDIR": "/tmp" if is_tmp else in_memory}
    done = skerry("run", "edges", "-o", "out.tsv", "--algorithm", "sv", "--buffer", "64K",
                  "--stop-after", 1, env=os.environ | slurm)
    assert done.returncode == 75 and f"remains in {Path.cwd()}/skerry-" in done.stderr


def test_resume_looks_in_slurm_s_tmpdir(in_memory, monkeypatch):
    job_words = ["edges", "-o", "out.tsv", "--algorithm", "sv", "--buffer", "64K", "--ranks", 2]
    monkeypatch.setenv("TMPDIR", in_memory)
    assert skerry("run", *job_words, "--stop-after", 1).returncode == 75 and os.listdir(in_memory)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert run(*job_words, "--resume")["resumed"] and not os.listdir(in_memory)
