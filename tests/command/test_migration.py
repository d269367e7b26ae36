"""Jobs that were stopped at each stage, in each version of the checkpoint, resume rightly."""
import json
import os
import tarfile
from pathlib import Path

import pytest
import xxhash
from batch import checkpoints, sections_of
from inspecting import inspect, stop_after
from support import DATA, export, run

# The second archive has a job for every kind of record that lib/migrate turns into edges. Each was
# stopped where leaving that kind out changes a label. The last two were stopped while they looked
# up the names of labels, which is where versions 2 and 3 differ. Each has at least so many jobs.
ARCHIVES = {"checkpoints-v1": 16, "checkpoints-v1-stages": 16, "checkpoints-v2": 16,
            "checkpoints-v2-lookup": 4, "checkpoints-v3": 3}
# With the large buffer, a migrated graph is solved in memory.
PLACEMENTS = [(1, "64K"), (3, "64K"), (2, "64K"), (1, "16M")]


def unpack(archive):
    """Returns its jobs by their folders."""
    with tarfile.open(DATA / f"{archive}.tar.xz") as file:
        file.extractall()
    jobs = json.loads(Path("jobs.json").read_text())
    for name, seconds in jobs["modified"].items():
        os.utime(name, (seconds, seconds))
    return jobs["stopped"]


def adopt(folder, job):
    """Returns the job's arguments. Its scratch is named after OUT, which has moved."""
    output = Path(folder, job["output"]).resolve()
    os.rename(f"{folder}/job", f"{folder}/skerry-{xxhash.xxh3_64_hexdigest(bytes(output))}")
    return [*job["arguments"], "-o", output, "--scratch", folder]


def check(folder, job, summary):
    output = Path(folder, job["output"])
    text = export(output) if output.suffix == ".h5" else output.read_text()
    assert summary["resumed"] and xxhash.xxh3_64_hexdigest(text) == job["labels"], folder
    assert summary["vertices"] == text.count("\n"), folder
    assert "edges" not in job or summary["edges"] == job["edges"], folder
    assert not list(Path(folder).glob("skerry-*")), folder


@pytest.mark.parametrize("archive", ARCHIVES)
def test_every_stage_resumes_with_the_same_labels(archive):
    jobs = unpack(archive)
    assert len(jobs) >= ARCHIVES[archive]
    for index, (folder, job) in enumerate(jobs.items()):
        ranks, buffer = PLACEMENTS[index % len(PLACEMENTS)]
        check(folder, job, run(*adopt(folder, job), "--resume", "--ranks", ranks,
                               "--buffer", buffer))


def test_a_migrated_job_keeps_its_iterations_and_checkpoints_anew():
    jobs = unpack("checkpoints-v1-stages")
    folder = "sweep-going-back"
    arguments = [*adopt(folder, jobs[folder]), "--buffer", "64K"]
    before = [row["live_tuples"] for row in inspect(folder)["iterations"]]
    assert before
    stop_after(len(before) + 1, *arguments, "--ranks", 2)
    assert [row["live_tuples"] for row in inspect(folder)["iterations"]][:len(before)] == before
    assert "job" in sections_of(checkpoints(folder)[0])
    check(folder, jobs[folder], run(*arguments, "--resume", "--ranks", 1))
