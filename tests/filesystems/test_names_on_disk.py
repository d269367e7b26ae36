"""What a job creates, replaces and looks up."""
import os
import shutil
from pathlib import Path

import pytest
from batch import checkpoints
from mounts import EDGES, TABLE, on, operations
from support import MPIEXEC, as_text, random_edges, refusal, run, skerry, table_of, write


@pytest.fixture(autouse=True)
def edges(own_folder):
    write("edges", EDGES)


@pytest.mark.parametrize("command, name", [
    ("run", "out.tsv"), ("run", "out.tsv.partial"), ("convert", "out.tsv")])
def test_list_of_inputs_is_never_replaced(command, name):
    done = skerry(command, "--input-list", write(name, "edges\n"), "-o", "out.tsv")
    assert done.returncode == 1 and "list of inputs" in done.stderr
    assert Path(name).read_text() == "edges\n"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_file_that_is_linked_as_the_partial_output_is_not_written(link):
    link(write("precious", "kept\n"), "out.tsv.partial")
    run("edges", "-o", "out.tsv")
    assert (Path("precious").read_text(), Path("out.tsv").read_text()) == ("kept\n", TABLE)


def test_file_with_the_name_of_the_lock_is_not_written():
    write("out.tsv.sk-lock", "kept\n")
    assert "in the way" in refusal("edges", "-o", "out.tsv")
    assert Path("out.tsv.sk-lock").read_text() == "kept\n"


@pytest.mark.parametrize("name", ["out.h5", "a:b.tsv"])
def test_romio_creates_the_output_and_so_can_stripe_it(name):
    write(f"{name}.partial", "left by a kill")
    run("edges", "-o", name, "--io-hint", "striping_factor=4", env=on("lustre", log="log"))
    (creator,) = [Path(caller).name for operation, path, caller in operations()
                  if operation == "create" and path.endswith(".partial") and "/skerry-" not in path]
    assert "libmpi" in creator or "romio" in creator
    assert sorted(os.listdir()) == sorted(["edges", "log", name])


@pytest.mark.skipif("mpich" not in MPIEXEC, reason="only MPICH can make a node of each rank")
def test_operations_on_metadata_grow_in_proportion_to_the_ranks():
    counts = {}
    for ranks in (2, 6):
        env = on("lustre", log=f"log{ranks}") | {"MPIR_CVAR_NUM_CLIQUES": str(ranks)}
        job = ["edges", "-o", "out.h5", "--scratch", "a", "--scratch", "b", "--algorithm", "sv",
               "--ranks", ranks, "--resume"]
        assert skerry("run", *job, "--stop-after", 1, env=env).returncode == 75
        assert run(*job, env=env)["resumed"] and os.listdir("a") == os.listdir("b") == []
        paths = [path for _, path, _ in operations(f"log{ranks}")]
        assert any(path.endswith(f"/lock-{ranks - 1}") for path in paths)
        counts[ranks] = len(paths)
    assert counts[6] <= 3 * counts[2]


def test_resumed_job_gains_a_folder_and_names_one_that_is_gone():
    edges = random_edges(20000)
    job = [write("edges", as_text(edges)), "-o", "out.tsv", "--algorithm", "sv", "--buffer", "64K",
           "--resume"]

    def scratch(names):
        return [word for name in names for word in ("--scratch", name)]

    assert skerry("run", *job, *scratch("a"), "--stop-after", 1).returncode == 75
    assert skerry("run", *job, *scratch("ba"), "--stop-after", 2).returncode == 75
    before = checkpoints("a") + checkpoints("b")
    assert f"{Path('a').absolute()}/skerry-" in refusal(*job, *scratch("b"))
    shutil.move("b", "c")
    for given in ("a", "ab"):
        said = refusal(*job, *scratch(given))
        assert f"{Path('b').absolute()}/skerry-" in said and "without --resume" in said
    assert len(checkpoints("a") + checkpoints("c")) == len(before) > 0
    assert run(*job, *scratch("acd"))["resumed"] and Path("out.tsv").read_text() == table_of(edges)
    assert [os.listdir(name) for name in "abcd"] == [[]] * 4
