"""Jobs across three hosts, each with scratch and a memory cap of its own."""
import json
import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from batch import files_in, holding, kill_family, sections_of, wait_for_hold
from hosts import cluster_of, is_sanitized
from support import (PATIENCE_SECONDS, as_text, export, generate, preloading, random_edges,
                     status_of, table_of, wait_until, write)

RANKS = [1, 2, 1]
ROOMY = ["1G"] * 3
MIB = 1 << 20


@pytest.fixture
def cluster():
    with cluster_of(3) as made:
        yield made


def summary_from(job):
    status, output, errors = job.finish()
    assert status == 0, errors
    return json.loads(output)


def scratch_left(cluster):
    return [path for host in cluster.hosts for path in host.disk.iterdir()]


def test_labels_are_right_across_hosts(cluster):
    edges = random_edges(30000)
    summary = summary_from(cluster.start("run", write("edges", as_text(edges)), "-o", "out.h5",
                                         "--buffer", "64K", "--json", ranks=RANKS, memory=ROOMY))
    assert export("out.h5") == table_of(edges)
    assert summary["ranks"] == 4 and summary["spilled_bytes"] > 0
    # Of the twelve ways from one rank to another, ten cross the network.
    assert sum(host.sent_bytes() for host in cluster.hosts) > summary["exchanged_bytes"] / 2
    assert scratch_left(cluster) == []


def test_each_host_is_a_node_with_its_own_scratch(cluster):
    os.mkfifo("edges")
    job = cluster.start("run", "edges", "-o", "out.tsv", "--json", ranks=RANKS, memory=ROOMY)

    def folders():
        return [sorted(path.name for path in host.disk.glob("skerry-*/*"))
                for host in cluster.hosts]

    # The job waits for its input. The first rank of each node, as MPI sees them, holds a lock.
    wait_until(lambda: job.poll() is not None or str(folders()).count("rank-") == 4)
    assert folders() == [["lock-0", "rank-0"], ["lock-1", "rank-1", "rank-2"], ["lock-3", "rank-3"]]
    assert [len(job.ranks_on(host)) for host in cluster.hosts] == RANKS
    write("edges", "1 2\n3 2\n")
    assert summary_from(job)["largest"] == 3
    assert scratch_left(cluster) == []


def test_a_signal_on_one_host_stops_all_and_clears_their_scratch(cluster):
    os.mkfifo("edges")
    job = cluster.start("run", "edges", "-o", "out.h5", ranks=RANKS, memory=ROOMY)
    wait_until(lambda: job.poll() is not None or list(cluster.hosts[2].disk.glob("*/rank-3")))
    os.kill(job.ranks_on(cluster.hosts[0])[0], signal.SIGTERM)
    assert job.finish()[0] == 75
    assert scratch_left(cluster) == [] and list(Path().glob("out.h5*")) == []


@pytest.mark.parametrize("loses_a_disk", [False, True])
def test_killed_job_resumes_from_the_disks_of_its_hosts(cluster, loses_a_disk):
    edges = random_edges(60000)
    arguments = ["run", write("edges", as_text(edges)), "-o", "out.h5", "--buffer", "64K", "--json",
                 "--resume"]
    job = cluster.start(*arguments, "--checkpoint-every", 0, ranks=RANKS, memory=ROOMY,
                        env=holding("*] writing*"))

    def is_past_the_first(path):
        sections = sections_of(path)
        return "pass" in sections and "input" not in sections and path.name != "checkpoint-1"

    wait_for_hold(job, lambda: any(
        map(is_past_the_first, files_in(cluster.hosts[0].disk, "checkpoint-[1-9]*"))))
    kill_family(job)
    if loses_a_disk:
        shutil.rmtree(*cluster.hosts[2].disk.iterdir())
    status, output, errors = cluster.start(*arguments, ranks=RANKS, memory=ROOMY).finish()
    assert status == 0 and export("out.h5") == table_of(edges)
    assert json.loads(output)["resumed"] != loses_a_disk == ("starting afresh" in errors)
    assert scratch_left(cluster) == []


def test_a_cap_that_is_too_small_on_one_host_refuses_the_job(cluster):
    job = cluster.start("run", write("edges", "1 2\n"), ranks=RANKS, memory=["1G", "100M", "1G"])
    status, _, errors = job.finish()
    assert status == 2 and "100M is too small" in errors and "this node has 2" in errors


@pytest.mark.parametrize("delay", ["asleep", "polling"])
@pytest.mark.parametrize("straggler", range(sum(RANKS)))
def test_a_rank_that_is_late_at_the_end_hangs_nobody(cluster, straggler, delay):
    """The job is refused, and so is too short for every rank to have sent to every other."""
    job = cluster.start("run", write("edges", "1 2\n"), ranks=RANKS, memory=["1G", "100M", "1G"],
                        env=preloading("straggle", straggler=straggler, delay=delay))
    status, output, errors = job.finish()
    assert (status, output, len(errors.splitlines())) == (2, "", 1), errors


def test_a_finished_job_ends_though_mpi_does_not(cluster):
    job = cluster.start("run", write("edges", "1 2\n"), "-o", "out.tsv", ranks=RANKS, memory=ROOMY,
                        env=preloading("straggle", straggler=3, delay="stuck"))
    _, output, errors = job.finish()
    assert "components" in output and "MPI does not shut down" in errors
    assert Path("out.tsv").read_text() == "1\t1\n2\t1\n" and scratch_left(cluster) == []


@pytest.mark.skipif(is_sanitized(), reason="the sanitizers' own memory would pass the cap")
def test_each_host_keeps_its_own_cap(cluster):
    caps = [64 * MIB, 128 * MIB, 72 * MIB]
    idle = summary_from(cluster.start("run", write("edges", "1 2\n"), "--json", ranks=[1, 1, 1],
                                      memory=caps))
    job = cluster.start("run", *generate("contigs", 5e6), "-o", "out.h5", "--json", "--progress",
                        "none", ranks=RANKS, memory=caps)
    peaks = [{} for _ in caps]
    deadline = time.monotonic() + PATIENCE_SECONDS
    while job.poll() is None and time.monotonic() < deadline:
        for host, peak in zip(cluster.hosts, peaks):
            for pid in job.ranks_on(host):
                rss = int(status_of(pid).get("VmHWM", "0").split()[0]) << 10
                peak[pid] = max(peak.get(pid, 0), rss)
        time.sleep(0.02)
    summary = summary_from(job)
    assert summary["largest"] == 2500001 and summary["spilled_bytes"] > 0
    # A rank spills once its contraction is full: 16/22 of most of the buffer, so over half of it.
    least = idle["peak_rss_bytes"] + summary["buffer_bytes"] / 2
    for peak, ranks, cap in zip(peaks, RANKS, caps):
        print(f"{ranks} ranks: {sum(peak.values()) / MIB:.1f} of {cap // MIB} MiB")
        assert len(peak) == ranks and ranks * least < sum(peak.values()) <= cap
    assert summary["peak_rss_bytes"] <= max(caps)
    assert scratch_left(cluster) == []
