"""What every subcommand that `skerry --help` lists must do for someone at a terminal."""
import os
import re
import signal
import subprocess

import pytest

from help_text import commands, flags_of
from support import DATA, MPIEXEC, PATIENCE_SECONDS, SKERRY, skerry, words, write


def into_closed_pipe(*arguments, **options):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing) as pipe:
        done = subprocess.run(words(SKERRY, *arguments), stdin=subprocess.DEVNULL, stdout=pipe,
                              stderr=subprocess.PIPE, timeout=PATIENCE_SECONDS, **options)
    return done.returncode, done.stderr


def mistyped(word):
    return word[:-2] + word[-1] + word[-2] if word[-1] != word[-2] else word[:-1]


def test_the_list_of_commands_is_found():
    assert {"run", "export", "clean"} <= set(commands())
    assert {"-o", "--output", "--no-header", "--max-weight", "-k"} <= set(flags_of("run"))


@pytest.mark.parametrize("command", commands())
def test_every_command_helps_suggests_and_ends_quietly(command):
    done = skerry(command, "--help")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(f"usage: skerry {command} ")
    assert re.search(rf"^Examples?:\n(  .*\n)*  .*skerry {command} ", done.stdout, re.MULTILINE)
    assert skerry(command, "-h").stdout == done.stdout

    done = skerry(mistyped(command))
    assert done.returncode == 2 and f"did you mean {command}?" in done.stderr

    own = [flag for flag in flags_of(command) if len(flag) > len("--abc")]
    for flag in {"--help", *own[:1], *own[-1:]}:
        done = skerry(command, mistyped(flag), "1")
        assert (done.returncode, done.stdout) == (2, "")
        assert done.stderr.endswith(f"did you mean {flag}?\n")

    assert into_closed_pipe(command, "--help") == (-signal.SIGPIPE, b"")


@pytest.mark.parametrize("typed, meant", [
    ("--memroy=1G", "--memory"), ("--mem", "--memory"), ("-memory", "--memory"),
    ("--min_count", "--min-count"), ("--JSON", "--json"), ("--k", "-k"), ("--rank", "--ranks"),
    ("--frobnicate", None), ("-x", None), ("--" + "m" * 5000, None), ("--memory=lots", None)],
    ids=lambda word: str(word)[:20])
def test_only_a_close_flag_is_suggested(typed, meant):
    done = skerry("run", "edges.txt", "-k31", "--min-weight", "-5", typed)
    assert done.returncode == 2
    assert re.findall(r"did you mean (.*)\?", done.stderr) == ([meant] if meant else [])


def test_one_rank_of_many_suggests():
    done = skerry("run", "edges.txt", "--scrach", "x", launcher=[MPIEXEC, "-n", 2])
    assert done.stderr.count("did you mean --scratch?") == 1


def test_a_command_like_none_gets_the_list():
    assert "did you mean --version?" in skerry("version").stderr
    done = skerry("frobnicate")
    assert done.returncode == 2 and "Commands:" in done.stderr and "mean" not in done.stderr


@pytest.mark.parametrize("inherits_ignoring", [False, True])
@pytest.mark.parametrize("arguments", [
    ["export", DATA / "result-v1.h5"], ["info", DATA / "result-v1.h5"],
    ["run", "edges.txt", "--progress", "none", "--ranks", 1],
    ["run", "edges.txt", "--progress", "none", "--ranks", 2]])
def test_real_output_into_a_closed_pipe_ends_quietly(arguments, inherits_ignoring):
    write("edges.txt", "1 2\n")
    status, log = into_closed_pipe(*arguments, restore_signals=not inherits_ignoring)
    assert log == b"" and status in (0, -signal.SIGPIPE)


def test_help_that_cannot_be_written_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([SKERRY, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space left" in done.stderr


def test_the_version_names_the_libraries_in_use():
    release, mpi, hdf5, launcher = skerry("--version").stdout.splitlines()
    assert re.fullmatch(r"skerry \d+\.\d+\.\d+", release)
    assert re.fullmatch(r"HDF5: \d+\.\d+\.\d+", hdf5)
    assert mpi.startswith("MPI: ") and launcher.startswith("launcher: ")
    claimed = subprocess.check_output([launcher.removeprefix("launcher: "), "--version"], text=True)
    assert re.search(r"\d+\.\d+[.\d]*", mpi)[0] in claimed
