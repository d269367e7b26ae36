"""What skerry inspect prints, and what it refuses."""
import json
import random
import re
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
from batch import holding, stop_when
from inspecting import column, inspect, objection, put_steps, rows, state_of, stop_after
from kmers import graph_of, twin
from support import (DATA, SKERRY, SPILLING, as_text, generate, labels_of, random_edges,
                     random_names, refusal, run, skerry, wait_until, words, write)

SAMPLE = DATA / "kept-v1"


def keep(*arguments):
    return run(*arguments, "--algorithm", "sv", "--keep", "kept", "-o", "out.h5")


def paths(lengths):
    rng = random.Random(len(lengths))
    ids = iter(rng.sample(range(10**9), sum(lengths)))
    chains = [[next(ids) for _ in range(length)] for length in lengths]
    return [edge for chain in chains for edge in zip(chain, chain[1:])]


@pytest.mark.parametrize("algorithm", ["sv", "sv-exclude"])
def test_figures_of_a_result_add_up(algorithm):
    summary = run(*generate("contigs", 12000), "-o", "out.h5", "--algorithm", algorithm, *SPILLING)
    found = inspect("out.h5")
    iterations, phases = found["iterations"], {row["phase"]: row for row in found["phases"]}
    assert [row["iteration"] for row in iterations] == list(range(1, summary["iterations"] + 1))
    assert iterations[0]["live_partitions"] == summary["vertices"] == found["vertices"]
    assert sum(row["completed_partitions"] for row in iterations) == summary["components"]
    assert iterations[-1]["finished_share"] == 1
    assert iterations[-1]["largest_partition"] == summary["largest"]
    for row in iterations:
        assert sum(row["tuples_per_rank"]) == sum(row["unbalanced_tuples_per_rank"]) \
            == row["live_tuples"]
        steps = row["nominating_seconds"] + row["joining_seconds"] + row["doubling_seconds"]
        assert 0 < steps <= row["seconds"] * 1.000001
    assert iterations[0]["compression_ratio"] == pytest.approx(
        iterations[0]["uncompressed_bytes"] / iterations[0]["spilled_bytes"])
    assert ("doubling" in phases) == (algorithm != "sv") and "finishing" not in phases
    assert sum(row["spilled_bytes"] for row in iterations) == sum(
        phases[step]["spilled_bytes"] for step in {"nominating", "joining", "doubling"} & {*phases})
    spilled = sum(row["spilled_bytes"] for row in phases.values())
    assert 0.8 * summary["spilled_bytes"] < spilled <= summary["spilled_bytes"]
    assert sum(row["exchanged_bytes"] for row in phases.values()) == summary["exchanged_bytes"]
    assert sum(row["read_bytes"] for row in phases.values()) > summary["spilled_bytes"] / 2
    assert 0 < sum(row["seconds"] for row in phases.values()) < summary["seconds"]
    lines = skerry("inspect", "out.h5").stdout.split("\n\n")[1].split("\n")[1:]
    assert [int(line.split()[1]) for line in lines] == [row["live_tuples"] for row in iterations]


def test_steps_of_a_default_run_add_up_and_show_the_giant_form():
    summary = run(*generate("contigs", 12000), "-o", "out.h5", *SPILLING)
    steps = inspect("out.h5")["steps"]
    largest = [row["largest_partition"] for row in steps]
    assert len(steps) > 5 and largest == sorted(largest)
    assert 100 * largest[0] < largest[-1] == summary["largest"]
    assert sum(row["completed_partitions"] for row in steps) == summary["components"]
    assert all(0 < sum(row["tuples_per_rank"]) <= row["live_tuples"] for row in steps)


@pytest.mark.parametrize("ranks", [1, 3])
def test_steps_stay_whole_across_stops_and_resumes(ranks):
    job = [*generate("contigs", 12000), "-o", "out.h5", "--scratch", "scratch", "--buffer", "64K"]
    for _ in range(2):
        stop_when(lambda: False, "*/statistics.h5.partial", [*job, "--ranks", 2, "--resume"],
                  signal.SIGTERM)
    stopped = inspect("scratch")["steps"]
    summary = run(*job, "--ranks", ranks, "--resume")
    found = inspect("out.h5")
    steps = found["steps"]

    def figures(row):
        return (row["live_tuples"], sum(row["tuples_per_rank"]), row["completed_partitions"],
                row["largest_partition"])
    live, loads, completed, largest = zip(*map(figures, steps))
    assert 2 <= len(stopped) < len(steps)
    assert [*map(figures, stopped)] == [*map(figures, steps[:len(stopped)])]
    assert {len(row["tuples_per_rank"]) for row in steps} == {ranks}
    assert sum(loads) == found["iterations"][0]["live_tuples"]
    assert all(later >= ahead - load for ahead, load, later in zip(live, loads, [*live[1:], 0]))
    assert sum(completed) == summary["components"]
    assert [*largest] == sorted(largest) and largest[-1] == summary["largest"]


def test_steps_are_listed_whole_and_tabled_in_twenty_lines():
    run(write("edges", "1 2\n"), "-o", "out.h5", "--ranks", 2)
    columns = put_steps("out.h5", 59)
    steps = inspect("out.h5")["steps"]
    assert {key: [row[key] for row in steps] for key in steps[0]} == {
        **columns, "step": list(range(1, 118, 2))}
    table = skerry("inspect", "out.h5").stdout.split("\n\n")[-2].split("\n")
    assert len(table) == 21
    assert table[1].split() == ["1-6", "590", "3", "5", "12-21", "1.500"]
    assert table[20].split() == ["115-118", "20", "1", "3365", "8-127", "1.000"]


def test_the_log_names_the_phases_that_the_result_has():
    edges = write("edges", as_text(zip(random_names(3000), random_names(3001))))
    job = ["run", edges, "-o", "out.h5", "--memory", "200M", *SPILLING, "--json"]
    done = skerry(*job)
    summary, found = json.loads(done.stdout), inspect("out.h5")
    phases = {row["phase"]: row for row in found["phases"]}
    logged = set(re.findall(r"^skerry: \[.*?\] (\w+)", done.stderr, re.MULTILINE))
    assert {"reading", "numbering", "connecting", "writing"} <= logged <= {*phases}
    assert "writing, naming" in done.stderr
    assert phases["writing"]["read_bytes"] > 0
    assert sum(row["exchanged_bytes"] for row in phases.values()) == summary["exchanged_bytes"]
    assert found["command"].endswith(" ".join(words(*job)))
    assert found["memory_bytes"] == 200 << 20
    assert 0 < found["peak_rss_bytes"] <= summary["peak_rss_bytes"]


def test_rebalancing_shows_in_the_loads():
    run(write("edges", as_text(paths([600] + [3] * 200))), "-o", "out.h5", "--ranks", 2,
        "--algorithm", "sv-balanced")
    last = [row for row in inspect("out.h5")["iterations"] if row["live_tuples"] == 1798][0]
    assert last["tuples_per_rank"] == [899, 899]
    assert max(last["unbalanced_tuples_per_rank"]) > 1000


@pytest.mark.parametrize("lengths, error", [([2, 3, 9, 40, 300] * 10, 0),
                                            ([2] * 4000 + [20] * 400 + [8000], 0.03)])
def test_finished_share_without_keep_is_exact_or_near(lengths, error):
    job = [write("edges", as_text(paths(lengths))), "--algorithm", "sv", "--ranks", 2]
    run(*job, "--keep", "kept")
    run(*job, "-o", "out.h5")
    exact = column("kept", "finished_share")
    assert len(set(exact)) > 3 and not any(column("kept", "finished_is_estimate"))
    assert column("out.h5", "finished_share") == pytest.approx(exact, abs=error)
    assert column("out.h5", "finished_is_estimate") == [error > 0] * (len(exact) - 1) + [False]
    assert column("out.h5", "completed_partitions") == column("kept", "completed_partitions")


def test_figures_of_a_stopped_job_are_those_of_a_whole_one():
    job = [write("edges", as_text(paths([2, 3, 9, 40, 300] * 3))), "--algorithm", "sv"]
    run(*job, "-o", "whole.h5")
    job += ["-o", "out.h5", "--scratch", "scratch"]
    stop_after(3, *job, "--ranks", 2)
    stopped = inspect("scratch")
    assert (stopped["source"], stopped["finished"], stopped["ranks"]) == ("scratch", False, 2)
    assert stopped["iterations"] == inspect(*Path("scratch").iterdir())["iterations"]
    run(*job, "--resume")
    assert not list(Path("scratch").iterdir())
    for key in ["live_partitions", "completed_partitions", "finished_vertices"]:
        assert column("out.h5", key) == column("whole.h5", key)
        assert [row[key] for row in stopped["iterations"]] == column("whole.h5", key)[:3]


def test_scratch_of_a_job_that_runs_and_is_then_stopped():
    job = [*generate("path", 3e5), "--scratch", "scratch", "--algorithm", "sv-naive", "--ranks", 1,
           "--keep", "kept", "--keep-iterations", 99]
    with subprocess.Popen(words(SKERRY, "run", *job, "-o", "out.h5"),
                          env=holding("*] labelling*")) as running:
        try:
            wait_until(lambda: list(Path("scratch").glob("*/rank-0")))
            assert not inspect("scratch")["finished"]
            first = wait_until(lambda: inspect("scratch")["iterations"])[0]
            running.send_signal(signal.SIGSTOP)
            assert "another running job" in refusal(*job, "-o", "other.h5")
        finally:
            running.send_signal(signal.SIGTERM)
            running.send_signal(signal.SIGCONT)
    assert running.returncode == 75
    assert first["tuples_per_rank"] == [900001] and inspect("scratch")["iterations"][0] == first
    assert "so far" in skerry("inspect", "scratch").stdout
    assert "--keep DIR" in objection("scratch", "--top", 1)
    stop_after(1, write("edges", "1 2\n"), "--scratch", "scratch", "--algorithm", "sv")
    message = objection("scratch")
    assert all(folder.name in message for folder in Path("scratch").iterdir())


def test_questions_agree_with_the_files():
    edges = random_edges(20000)
    count = keep(write("edges", as_text(edges)), "--ranks", 2)["iterations"]
    states = [state_of("kept", iteration) for iteration in range(1, count + 1)]
    members, partitions, tuples = states[1]
    second = ["kept", "--iteration", 2]
    assert rows(*second, "--partitions", kind=int) == list(members.items())
    assert rows(*second, "--tuples", kind=int) == tuples
    p, _, r = tuples[len(tuples) // 2]
    assert rows(*second, "--tuples", "--vertex", r, kind=int) == [t for t in tuples if t[2] == r]
    assert rows(*second, "--tuples", "--partition", p, kind=int) == [t for t in tuples if t[0] == p]
    assert rows(*second, "--partitions", "--partition", members[r], kind=int) == [
        row for row in members.items() if row[1] == members[r]]

    def described(name, partitions):
        return str(name), str(partitions[name][0]), ["live", "finished"][partitions[name][1]]
    largest = [described(name, partitions)
               for name in sorted(partitions, key=lambda name: -partitions[name][0])]
    assert len(largest) > 3000 and rows(*second, "--top", 10**9) == largest
    assert rows(*second, "--top", 7) == largest[:7]
    assert [row["partition"] for row in inspect(*second, "--top", 2)["top"]] == [
        row[0] for row in largest[:2]]

    with h5py.File("kept/iteration-1.h5") as file:
        starts = file["checksums/vertices"][:, 0].tolist()
    assert len(starts) > 2
    for vertex in [list(members)[start - before] for start in starts for before in [0, 1]]:
        assert rows("kept", "--trace", vertex) == [
            (str(i), *described(state[0][vertex], state[1])) for i, state in enumerate(states, 1)]
    labels = labels_of(edges)
    for u, v in [(vertex, label) for vertex, label in labels.items() if vertex != label][::1500]:
        first = next(i for i, state in enumerate(states, 1) if state[0][u] == state[0][v])
        assert rows("kept", "--joined", u, v) == [(f"iteration {first}",)]


def test_tuples_of_a_hub_span_pieces():
    keep(write("edges", as_text((10**6, i) for i in range(20000))), "--keep-iterations", 1)
    assert [row[0] for row in rows("kept", "--tuples", "--vertex", 10**6, kind=int)] == list(
        range(20000))


def test_joined_says_what_the_kept_iterations_can_tell():
    def joined(u, v):
        return tuple(inspect("kept", "--joined", u, v).values())
    job = [write("edges", as_text([(i, i + 1) for i in range(1, 300)] + [(500, 501)])),
           "--algorithm", "sv-naive", "--keep", "kept", "--keep-iterations", "1,3-"]
    stop_after(1, *job)
    assert (joined(1, 2), joined(1, 300), joined(4, 4)) == (
        (True, 1, 1), (None, None, 2), (True, 0, 0))
    assert "not by iteration 1" in rows("kept", "--joined", 1, 300)[0][0]
    run(*job, "--resume")
    assert (joined(1, 12), joined(1, 500)) == ((True, 3, 2), (False, None, None))
    assert "2 to 3" in rows("kept", "--joined", 1, 12)[0][0]
    assert "never" in rows("kept", "--joined", 1, 500)[0][0]
    assert "the folder has 1, 3-" in objection("kept", "--iteration", 2, "--tuples")


def check_vertices(edges):
    labels = labels_of(edges)
    assert rows("kept", "--partitions") == list(labels.items())
    assert {(p, r) for p, _, r in rows("kept", "--iteration", 1, "--tuples")} >= {
        (min(edge), end) for edge in edges for end in edge if edge[0] != edge[1]}
    for vertex in [min(labels), max(labels), edges[len(edges) // 2][0]]:
        assert inspect("kept", "--trace", vertex)["trace"][-1]["partition"] == labels[vertex]
    return labels


def test_names_are_shown_and_found_as_they_are():
    names = random_names(600) + ["-n", "x" * 8192, "a b", "--json"]
    edges = list(zip(names[::2], names[1::2])) + list(zip(names[::3], names[5::2]))
    keep(write("edges", as_text(edges)), "--no-header", "--ranks", 2)
    labels = check_vertices(edges)
    assert rows("kept", "--trace", "--json")[-1][1] == labels["--json"]
    assert f"{len(labels)} names, from --json to" in objection("kept", "--trace", "absent")


@pytest.mark.parametrize("k", [5, 32, 33, 70])
def test_kmers_are_found_on_either_strand(k):
    rng = random.Random(k)
    reads = ["".join(rng.choices("ACGT", k=k + 20)) for _ in range(8)]
    keep(write("reads.fa", "".join(f">r\n{read}\n" for read in reads)), "-k", k)
    kmer = max(check_vertices(graph_of(reads, k)))
    assert rows("kept", "--trace", twin(kmer).lower()) == rows("kept", "--trace", kmer)
    for bad in [kmer[1:], "N" + kmer[1:], kmer * 9]:
        assert f"canonical {k}-mers, from" in objection("kept", "--trace", bad)


def test_rows_and_columns_are_told_apart():
    keep(write("graph.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n"
                            "1 2\n2 1\n2 3\n"))
    assert rows("kept", "--trace", "column:1")[-1][1:] == ("row:2", "3", "finished")
    assert "from row:1 to column:3" in objection("kept", "--trace", 1)


@pytest.mark.parametrize("name", ["result-v1.h5", "result-v2-kmers.h5", "result-v2-names.h5"])
def test_results_without_the_later_figures_still_inspect(name):
    found = inspect(DATA / name)
    with h5py.File(DATA / name) as result:
        assert [row["tuples_per_rank"] for row in found["iterations"]] == result[
            "iterations/tuples_per_rank"][:].tolist()
        assert found["components"] == len(result["components/size"])
    assert all(row["read_bytes"] is row["joining_seconds"] is None for row in found["iterations"])
    assert found["phases"] == [] and "components" in skerry("inspect", DATA / name).stdout


def test_first_version_of_a_kept_folder_is_read():
    """It is TEN_VERTICES of test_keep.py, with letters for numbers, under sv-exclude."""
    assert column(SAMPLE, "live_tuples") == [26, 26, 22]
    assert rows(SAMPLE, "--trace", "h") == [("1", "c", "1", "live"), ("3", "a", "8", "finished")]
    assert rows(SAMPLE, "--iteration", 1, "--tuples", "--vertex", "h") == [
        ("b", "e", "h"), ("c", "e", "h")]


@pytest.mark.parametrize("name, dataset, question", [
    ("iteration-3.h5", "partition", "--partitions"), ("iteration-3.h5", "tuples/q", "--tuples"),
    ("iteration-3.h5", "checksums/vertices", "--partitions"),
    ("iteration-1.h5", "partitions/size", "--trace=a"), ("names.h5", "names", "--partitions"),
    ("names.h5", "index", "--partitions"), ("statistics.h5", "iterations/live_tuples", "--json")])
def test_damage_is_noticed(name, dataset, question):
    path = shutil.copytree(SAMPLE, Path("kept")) / name
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset() or file[dataset].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    write(path, content)
    assert f"{name}: the file is damaged" in objection("kept", question)


def test_files_that_do_not_belong_are_refused():
    shutil.copytree(SAMPLE, "kept")
    shutil.copy("kept/iteration-1.h5", "kept/iteration-2.h5")
    assert "it holds iteration 1" in objection("kept", "--iteration", 2, "--tuples")
    with h5py.File("kept/names.h5", "r+") as names:
        names.attrs["job"] = 2
    assert "another job" in objection("kept", "--tuples")
    with h5py.File("kept/statistics.h5", "r+") as statistics:
        statistics.attrs["format_version"] = 2
    assert "upgrade skerry" in objection("kept")


def test_path_that_is_no_run_is_told_what_is():
    Path("empty").mkdir()
    assert "a folder of run --keep" in objection("empty")
    assert "a folder of run --keep" in objection(write("edges", "1 2\n"))
    assert "a graph file" in objection(DATA / "graph-v1-numbers.h5")
    assert "No such file" in objection("absent")
    keep("edges")
    assert {"kept", "out.h5"} == set(objection(".").strip().split(": ")[-1].split(", "))
    assert "--keep DIR" in objection("out.h5", "--trace", 1)
    assert "2 integer ids, from 1 to 2" in objection("kept", "--joined", 1, 3)


@pytest.mark.parametrize("options, cause", [
    (["--iteration", 1], "needs --tuples"), (["--tuples", "--top", 3], "together"),
    (["--joined", "a"], "two vertices"), (["--joined"], "two vertices"), (["--top", 0], "from 1"),
    (["--tuples", "--json"], "does not go"), (["--vertex", "a"], "need --tuples"),
    (["--memory", "1M"], "64M"), ([SAMPLE], "only with --html"), (["--colour"], "unknown option")])
def test_bad_options_are_refused(options, cause):
    assert cause in objection(SAMPLE, *options, status=2)


def test_full_output_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run(words(SKERRY, "inspect", SAMPLE, "--tuples"), stdout=full,
                              stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space" in done.stderr
