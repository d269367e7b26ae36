"""Scratch folders may differ in size. A job fails only when all are full, and can then go on."""
import os

import pytest
from batch import checkpoints
from support import as_text, export, preloading, random_edges, run, skerry, table_of, write

EDGES = random_edges(25000)
JOB = ["edges", "-o", "out.h5", "--buffer", "256K", "--algorithm", "sv", "--ranks", 2]


@pytest.fixture(autouse=True)
def edges(own_folder):
    write("edges", as_text(EDGES))


def scratch(*folders):
    return [word for folder in folders for word in ("--scratch", folder)]


@pytest.mark.parametrize("options", [[], ["--checkpoint-every", 0]])
def test_job_goes_on_in_the_folders_that_have_room(options):
    folders = ["quota-40", "quota-200", "quota-100000"]
    summary = run(*JOB, *scratch(*folders), *options, env=preloading("quota"))
    assert summary["peak_scratch_bytes"] > 3 * 200 * 1024
    assert export("out.h5") == table_of(EDGES)
    assert not any(map(os.listdir, folders))


def test_advice_works_when_all_folders_are_full():
    folders = ["quota-200", "quota-900"]
    job = [*JOB, *scratch(*folders), "--checkpoint-every", 0, "--resume"]
    said = skerry("run", *job, "--progress", "none", env=preloading("quota")).stderr
    assert "quota exceeded" in said and "add a scratch directory and keep these" in said
    assert any(map(checkpoints, folders))
    assert run(*job, *scratch("roomy"), env=preloading("quota"))["resumed"]
    assert export("out.h5") == table_of(EDGES)
