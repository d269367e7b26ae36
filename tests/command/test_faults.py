"""A machine that lets a job down gets a message and a status, and no output that looks finished."""
import os
import resource
import subprocess
from pathlib import Path

import pytest
from hosts import is_sanitized
from support import (as_text, export, generate, random_edges, refusal, run, skerry, table_of,
                     write)

UNSHARE = ["unshare", "--map-root-user", "--mount"]
needs_mounts = pytest.mark.skipif(
    subprocess.run([*UNSHARE, "mount", "-t", "tmpfs", "disk", "/tmp"]).returncode != 0,
    reason="it needs user namespaces")


def on_disk(options, script='"$@"'):
    """A launcher that gives the job a small disk of its own, and lists what stays there."""
    os.makedirs("disk", exist_ok=True)
    return [*UNSHARE, "sh", "-c", f"mount -t tmpfs -o {options} disk disk || exit 126; {script}; "
            "status=$?; ls -A disk >left; exit $status", "sh"]


@needs_mounts
@pytest.mark.parametrize("options, culprit", [
    (["--scratch", "disk", "--buffer", "256K", "-o", "out.h5"], "scratch in disk/"),
    (["-o", "disk/out.h5"], "disk/out.h5"), (["-o", "disk/out.tsv"], "disk/out.tsv")])
def test_full_disk_is_foreseen_and_ends_the_job(options, culprit):
    done = skerry("run", *generate("path", 2e5), *options, "--ranks", 2, "--progress", "none",
                  launcher=on_disk("size=1M"))
    warning, message = done.stderr.splitlines()
    assert done.returncode == 1 and "disk" in warning
    assert culprit in message and "No space left" in message
    assert Path("left").read_text() == "" and not list(Path().glob("out.h5*"))


@needs_mounts
def test_job_goes_on_once_the_disk_is_larger():
    edges = random_edges(60000)
    twice = '"$@" 2>first; mount -o remount,size=100M disk; "$@"'
    summary = run(write("edges", as_text(edges)), "-o", "out.h5", "--scratch", "disk", "--buffer",
                  "128K", "--checkpoint-every", 0, "--resume", launcher=on_disk("size=1M", twice))
    assert "No space left" in Path("first").read_text()
    assert summary["resumed"] and export("out.h5") == table_of(edges)


@needs_mounts
@pytest.mark.parametrize("options", [["--scratch", "disk"], ["-o", "disk/out.h5"]])
def test_read_only_folder_is_found_before_the_input_is_read(options):
    message = refusal(write("edges", "1 2\nbad\n"), *options, "--ranks", 2, launcher=on_disk("ro"))
    assert "disk" in message and "Read-only" in message


def limited(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


@pytest.mark.parametrize("options, culprit", [
    (["--buffer", "1M", "--algorithm", "sv", "-o", "out.h5"], "scratch file"),
    (["-o", "out.h5"], "out.h5"), (["-o", "out.tsv"], "out.tsv")])
def test_file_size_limit_is_a_clear_error(options, culprit):
    message = refusal(*generate("path", 1.5e6), *options, "--ranks", 2,
                      preexec_fn=limited(resource.RLIMIT_FSIZE, 8 << 20))  # MPI needs a few
    assert culprit in message and "too large" in message
    assert os.listdir() == ["graph.u64"]


@pytest.mark.skipif(is_sanitized(), reason="the sanitizers map terabytes")
def test_memory_that_the_system_refuses_is_a_clear_error():
    message = refusal(*generate("matching", 1e7), "-o", "out.h5", "--memory", "8G", "--ranks", 1,
                      preexec_fn=limited(resource.RLIMIT_DATA, 200 << 20))
    assert "the system refused" in message and os.listdir() == ["graph.u64"]


def test_few_descriptors_are_enough():
    disks = [f"--scratch=disk{i}" for i in range(4)]
    summary = run(*generate("path", 1e5), "--buffer", "64K", "--ranks", 2, *disks, "-o", "out.h5",
                  "--checkpoint-every", 0, preexec_fn=limited(resource.RLIMIT_NOFILE, 64))
    assert summary["largest"] == 100001 and summary["checkpoints"] > 0
