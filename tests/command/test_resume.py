"""What --resume takes up, refuses and notices, and what skerry clean removes."""
import json
import os
import random
import shutil
import signal
from pathlib import Path

import pytest
from batch import EAGER, checkpoints, files_in, started, stop_connecting, wait_for_hold
from support import (PATIENCE_SECONDS, as_text, export, random_edges, refusal, run, skerry,
                     table_of, wait_until, write)

EDGES = random_edges(60000)
TABLE = table_of(EDGES)
SMALL = ["--buffer", "128K", "--scratch", "scratch"]
JOB = ["edges", "-o", "out.h5", *SMALL]


@pytest.fixture(autouse=True)
def edges(own_folder):
    write("edges", as_text(EDGES))


def resumed(*options):
    summary = run(*JOB, "--resume", *options)
    assert export("out.h5") == TABLE and os.listdir("scratch") == []
    return summary["resumed"]


def test_resume_without_a_checkpoint_starts_afresh():
    assert resumed() is False


@pytest.mark.parametrize("ranks, number", [
    (1, signal.SIGUSR1), (2, signal.SIGTERM), (2, signal.SIGINT), (3, signal.SIGUSR1)])
def test_signal_leaves_the_job_resumable_and_the_earlier_result_whole(ranks, number):
    write("out.h5", "the earlier result")
    assert "rerun with --resume" in stop_connecting(*JOB, "--ranks", ranks, number=number)
    assert Path("out.h5").read_text() == "the earlier result"
    assert resumed("--ranks", 2, "--memory", "200M") is True


def test_signal_makes_a_checkpoint_before_one_is_due():
    with started(*JOB, "--ranks", 2, hold="*] connecting*") as job:
        wait_for_hold(job, lambda: files_in("scratch", "*.h5"))
        job.terminate()
        assert job.wait(PATIENCE_SECONDS) == 75
    assert resumed() is True


def test_work_is_reused():
    """Nothing that was read is read again, so the input may be spoilt where no sample looks."""
    stop_connecting(*JOB)
    before = os.stat("edges")
    with open("edges", "r+b") as file:
        file.seek(before.st_size // 2)
        file.write(b"\nno edge at all\n")
    os.utime("edges", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert resumed() is True


def test_run_without_resume_starts_afresh():
    stop_connecting(*JOB)
    write("edges", "1 2\n")
    assert run(*JOB)["resumed"] is False and os.listdir("scratch") == []


def test_job_without_an_output_resumes():
    stop_connecting("edges", *SMALL)
    summary = run("edges", *SMALL, "--resume")
    assert summary["resumed"] and summary["vertices"] == TABLE.count("\n")


def test_changed_options_and_inputs_are_refused_by_name_and_lose_nothing():
    stop_connecting(*JOB)
    shutil.copy2("edges", "other")
    for change, cause in [(["--algorithm", "sv"], "--algorithm was auto, and is now sv"),
                          (["--ids", "names"], "--ids was not given, and is now names"),
                          (["--columns", "2,1"], "--columns"), (["other"], "also has other")]:
        assert cause in refusal(*JOB, "--resume", *change, status=2)
    assert "with other: another file" in refusal("other", *JOB[1:], "--resume", status=2)
    text = as_text(EDGES)
    for content, cause in [(text + "1 2\n", "size"), (text.replace("1", "2", 1), "content"),
                           (text, "modified")]:
        write("edges", content)
        message = refusal(*JOB, "--resume", status=2)
        assert "with edges" in message and cause in message
    shutil.copy2("other", "edges")
    assert resumed() is True


def test_pipe_gets_no_checkpoint():
    done = skerry("run", "-", *JOB[1:], "--resume", "--json", *EAGER,
                  launcher=["sh", "-c", 'cat edges | "$@"', "sh"])
    assert "a pipe cannot be read again" in done.stderr
    assert json.loads(done.stdout)["checkpoints"] == 0 and export("out.h5") == TABLE


def flip(path, rng):
    content = bytearray(path.read_bytes())
    content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
    path.write_bytes(content)


def cut(path, rng):
    os.truncate(path, rng.randrange(path.stat().st_size))


def remove(path, rng):
    path.unlink()


@pytest.mark.parametrize("harm, rounds", [(flip, 30), (cut, 8), (remove, 8)])
def test_harmed_scratch_is_named_or_does_not_matter(harm, rounds):
    rng = random.Random(1)
    stop_connecting(*JOB, "--ranks", 2)
    os.rename("scratch", "sound")
    noticed = 0
    for _ in range(int(os.environ.get("SKERRY_TEST_ROUNDS", rounds))):
        shutil.copytree("sound", "scratch")
        victim = rng.choice(rng.choice([checkpoints(), files_in("scratch", "*.h5")]))
        harm(victim, rng)
        done = skerry("run", *JOB, "--resume", "--ranks", 1, "--progress", "none")
        if done.returncode == 0:
            assert export("out.h5") == TABLE
            os.unlink("out.h5")
        else:
            assert done.returncode == 1 and str(victim) in done.stderr, done.stderr
            assert not Path("out.h5").exists()
            noticed += 1
        shutil.rmtree("scratch")
    assert noticed > 0


def test_scratch_is_spread_over_disks_in_any_order():
    stop_connecting(*JOB, "--scratch", "second", "--ranks", 2)
    assert files_in("scratch", "*.h5") and files_in("second", "*.h5")
    assert "skerry-" in refusal(*JOB, "--resume", last=True)
    summary = run("--scratch", "second", *JOB, "--resume")
    assert summary["resumed"] and export("out.h5") == TABLE
    assert os.listdir("scratch") == os.listdir("second") == []
    assert "given twice" in refusal(*JOB, "--scratch", "./scratch", status=2)


def test_clean_removes_the_dead_and_nothing_else():
    stop_connecting(*JOB)
    (resumable,) = os.listdir("scratch")
    slow = ["edges", *SMALL, "--algorithm", "sv-naive", "--ranks", 1]

    def spilling(jobs):
        return len({path.parts[1] for path in files_in("scratch", "*.h5")}) == jobs

    with started(*slow, "-o", "dead.h5", hold="*] connecting*"):
        wait_until(lambda: spilling(2))
    (dead,) = set(os.listdir("scratch")) - {resumable}
    others = {"notes", "skerry-0123456789abcdef", "skerry-mine"}
    for name in others:
        os.makedirs(f"scratch/{name}/rank-0")
        write(f"scratch/{name}/rank-0/1.h5", "the user's")
    os.symlink("notes", "scratch/skerry-00000000000000ff")
    others.add("skerry-00000000000000ff")

    with started(*slow, "-o", "running.h5", hold="*] connecting*") as job:
        (running,) = wait_until(lambda: set(os.listdir("scratch")) - others - {resumable, dead})
        wait_until(Path("running.h5.partial").exists)
        job.send_signal(signal.SIGSTOP)
        said = skerry("clean", "scratch").stdout
        assert f"removed  scratch/{dead}" in said and "can be resumed" in said
        assert set(os.listdir("scratch")) == others | {resumable, running}
        assert skerry("clean", "scratch", "--force").returncode == 0
        assert set(os.listdir("scratch")) == others | {running}
    assert all(Path(f"scratch/{name}/rank-0/1.h5").exists() for name in others)
    assert skerry("clean", "absent").returncode == 1
