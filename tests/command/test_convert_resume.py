"""convert stops and resumes as run does. parallel/test_resume.c stops it at every kind of place."""
import os
import signal
from pathlib import Path

import pytest
from batch import started, wait_for_hold
from support import PATIENCE_SECONDS, as_text, convert, random_edges, skerry, write

EDGES = [(f"n{first}", f"n{second}") for first, second in random_edges(40000)]
SMALL = ["--buffer", "256K", "--scratch", "scratch"]


def stop_at(phase, *arguments):
    with started(*arguments, command="convert", hold=f"*] {phase}*") as job:
        wait_for_hold(job)
        job.send_signal(signal.SIGTERM)
        errors = job.communicate(timeout=PATIENCE_SECONDS)[1]
    assert job.returncode == 75 and "rerun with --resume" in errors, errors


@pytest.mark.parametrize("output, phase, ranks", [
    ("out.csv", "writing", 1), ("out.mtx", "numbering", 2), ("out.h5", "linking", 3)])
def test_stopped_conversion_goes_on(output, phase, ranks):
    job = [write("edges", as_text(EDGES)), "-o", output, *SMALL]
    stop_at(phase, *job, "--ranks", 1)
    assert not Path(output).exists()
    assert Path("out.csv.partial").exists() == (phase == "writing")
    summary = convert(*job, "--resume", "--ranks", ranks)
    assert summary["resumed"] and summary["edges"] == len(EDGES) and os.listdir("scratch") == []
    if output == "out.h5":
        convert(output, "-o", "out.csv")
    if output == "out.mtx":
        names = Path("out.mtx.names").read_text().split()
        rows = [tuple(names[int(end) - 1] for end in line.split())
                for line in Path(output).read_text().splitlines()[2:]]
    else:
        rows = [tuple(line.split(",")) for line in Path("out.csv").read_text().splitlines()]
    assert sorted(rows) == sorted(EDGES)


def test_checkpoint_of_another_format_or_command_is_refused():
    job = [write("edges", as_text(EDGES)), "-o", "out.h5", *SMALL, "--ranks", 1]
    stop_at("linking", *job)
    for command, cause in [(["convert", "--to", "csv"], "--to was graph, and is now csv"),
                           (["run"], "--to was graph, and is now not given")]:
        done = skerry(*command, *job, "--resume")
        assert done.returncode == 2 and cause in done.stderr
    assert convert(*job, "--resume")["resumed"]
