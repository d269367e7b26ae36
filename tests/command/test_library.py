"""The shared and static libraries as other programs see them, and the examples."""
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support import BIN, MPIEXEC, PATIENCE_SECONDS, labels_of, random_edges, table_of, words, write

BUILD = BIN.parent
HEADER = Path(__file__).parents[2] / "lib/include/skerry.h"
LIBRARIES = [["--dynamic", BUILD / "lib/libskerry.so"], [BUILD / "lib/libskerry.a"]]
PRINTS_OR_ENDS = re.compile(
    r"_*(v?[fd]?w?printf(_chk)?|f?puts|f?putc|putchar|perror|psignal|v?(err|warn)x?|error|syslog"
    r"|stdout|stderr|H5Eprint\d|exit|Exit|quick_exit|abort|assert_fail|raise|kill|signal|sigaction"
    r"|P?MPI_(Init|Init_thread|Finalize|Abort)|H5close)(_unlocked)?")


def symbols(*arguments):
    listed = subprocess.check_output(words("nm", "--portability", *arguments), text=True)
    return {line.split()[0].split("@")[0] for line in listed.splitlines() if " " in line
            and not line.endswith(":")}


def launch(ranks, program, *arguments):
    return subprocess.run(words(MPIEXEC, "-n", ranks, BUILD / program, *arguments), text=True,
                          stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_SECONDS)


def joined(ranks):
    return "".join(Path(f"out.{rank}").read_text() for rank in range(ranks))


@pytest.mark.parametrize("library", LIBRARIES, ids=["shared", "static"])
def test_a_library_offers_the_functions_of_the_header_and_nothing_else(library):
    declared = set(re.findall(r"^(?!static)\w[\w *]*\b(skerry_\w+)\(", HEADER.read_text(), re.M))
    assert "skerry_run" in declared
    assert symbols("--defined-only", "--extern-only", *library) == declared


@pytest.mark.parametrize("library", LIBRARIES, ids=["shared", "static"])
def test_a_library_calls_nothing_that_prints_exits_or_finalises(library):
    assert "MPI_Iallreduce" in (called := symbols("--undefined-only", *library))
    if "CMAKE_BUILD_TYPE:STRING=Release" not in (BUILD / "CMakeCache.txt").read_text():
        called.discard("__assert_fail")
    assert list(filter(PRINTS_OR_ENDS.fullmatch, called)) == []
    by_a_program = symbols("--undefined-only", BUILD / "examples/label-edges")
    assert {"fprintf", "MPI_Finalize"} <= set(filter(PRINTS_OR_ENDS.fullmatch, by_a_program))


@pytest.mark.parametrize("scene", ["split-communicators", "two-jobs-at-once", "own-messages",
                                   "older-options", "cancel", "misuse", "full-disk"])
def test_a_host_program_is_served_in_silence(scene):
    done = launch(3 if scene == "split-communicators" else 2, "tests/library/library-caller", scene)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert os.listdir() == []


def test_the_least_example_labels_a_file_and_refuses_a_cut_one():
    edges = random_edges(20_000)
    content = np.array(edges, np.uint64).tobytes()
    done = launch(2, "examples/label-edges", write("edges", content), 0, "out")
    assert done.returncode == 0, done.stderr
    assert joined(2) == table_of(edges)
    done = launch(2, "examples/label-edges", write("cut", content[:-1]), 0, "out")
    assert done.returncode != 0 and "cannot read edges from cut" in done.stderr


def particles():
    """A thin background, with clumps that lie across the faces of the box and across slabs."""
    rng = np.random.default_rng(1)
    centres = np.vstack([[0, 0, 0], [0.5, 0.2, 1], [1 / 3, 0.7, 0.4], rng.random((9, 3))])
    clumps = np.repeat(centres, 50, axis=0) + rng.normal(0, 0.02, (600, 3))
    return rng.permutation(np.vstack([clumps % 1, rng.random((600, 3)), np.eye(3)]))


@pytest.mark.parametrize("ranks, length, least", [
    (1, 0.02, 1), (2, 0.05, 1), (3, 0.07, 5), (3, 0.4, 1), (2, 1e-9, 1)])
def test_friends_of_friends_agrees_with_brute_force(ranks, length, least):
    points = particles()[:20 if length > 0.3 else None]
    gaps = np.abs(points[:, None] - points[None])
    friends = (np.minimum(gaps, 1 - gaps) ** 2).sum(axis=2) <= length ** 2
    groups = np.unique(list(labels_of(np.argwhere(friends).tolist()).values()), return_counts=True)

    write("particles", points.tobytes())
    done = launch(ranks, "examples/friends-of-friends", "particles", length, least, "out")
    assert done.returncode == 0, done.stderr
    assert joined(ranks) == "".join(f"{label} {size}\n" for label, size in zip(*groups)
                                    if size >= least)


@pytest.mark.parametrize("point", [[0.5, 0.5], [0.5, 1.5, 0.5], [np.nan, 0, 0]])
def test_friends_of_friends_refuses_what_is_no_point_in_the_box(point):
    write("particles", np.array(point).tobytes())
    done = launch(2, "examples/friends-of-friends", "particles", 0.1, 1, "out")
    assert done.returncode != 0 and "cannot load particles" in done.stderr
