"""What run --keep and --stop-after leave behind."""
import os
import random
import resource
import subprocess
from collections import Counter
from pathlib import Path

import h5py
import pytest
import xxhash
from batch import EAGER, started
from inspecting import column, inspect, rows, state_of, stop_after
from support import (SKERRY, SPILLING, as_text, export, generate, labels_of, random_edges, refusal,
                     run, skerry, table_of, wait_until, words, write)

TEN_VERTICES = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 8), (9, 10)]

# After lines 9 to 24, partition p has become p - 2, or 1, or 9. Lines 27 and 28 then take 4, 3
# and 2 to 1, 5 to 2, and 6 to 3, by the candidates that the vertices 4, 5 and 6 nominate.
FIRST_ARRAY = (2 * [(1, 1, 1)] + 3 * [(1, 1, 2)] + 3 * [(1, 1, 3)] + 3 * [(1, 1, 4)]
               + 3 * [(1, 2, 5)] + [(1, 3, 6), (1, 3, 6), (2, 3, 6)]
               + [(1, 4, 7), (2, 4, 7), (3, 4, 7)] + [(2, 5, 8), (3, 5, 8)]
               + 2 * [(9, 9, 9)] + 2 * [(9, 9, 10)])


def pseudocode(edges, exclude):
    """Algorithm 1 of Jain et al., line by line. Yields each iteration's tuples and partitions."""
    def least(array, by, of):
        found = {}
        for row in array:
            found[row[by]] = min(found.get(row[by], row[of]), row[of])
        return found

    def nominate(array):
        u_min = least(array, 2, 0)
        return [(p, u_min[r], r, kind) for p, _, r, kind in array]

    def join(array):
        p_min = least(array, 0, 1)
        return [(p_min[p], q, r, kind) for p, q, r, kind in array], p_min

    array = [(x, None, x, "own") for x in {x for edge in edges for x in edge}]
    array += [(p, None, r, "edge") for x, y in edges for p, r in [(x, y), (y, x)]]
    partitions, converged = {}, False
    while not converged:
        array = nominate(array)
        shared = {r for p, q, r, _ in array if p != q}
        completed = {row[0] for row in array} - {p for p, _, r, _ in array if r in shared}
        array, p_min = join(array)
        converged = all(p == least_p for p, least_p in p_min.items())
        array, _ = join(nominate(array + [(p, None, p, "tmp") for p in p_min.values()]))
        array = [row for row in array if row[3] != "tmp"]
        partitions.update((r, p) for p, _, r, kind in array if kind == "own")
        yield sorted((row[:3] for row in array), key=lambda t: (t[2], t[0])), dict(partitions)
        array = [row for row in array if not (exclude and row[0] in completed)]


@pytest.mark.parametrize("algorithm, ranks", [
    ("sv-naive", [1, 1, 1]), ("sv-exclude", [2, 1, 2]), ("sv-balanced", [1, 3, 1])])
def test_steps_through_ten_vertices_match_the_pseudocode(algorithm, ranks):
    expected = list(pseudocode(TEN_VERTICES, algorithm != "sv-naive"))
    assert len(expected) == 3 and expected[0][0] == FIRST_ARRAY
    job = [write("edges", as_text(TEN_VERTICES)), "-o", "out.h5", "--algorithm", algorithm,
           "--keep", "kept"]
    for iteration, (tuples, partitions) in enumerate(expected, 1):
        stop_after(iteration, *job, "--ranks", ranks[iteration - 1])
        assert inspect("kept")["kept"] == list(range(1, iteration + 1))
        assert rows("kept", "--iteration", iteration, "--tuples", kind=int) == tuples
        assert dict(rows("kept", "--iteration", iteration, "--partitions", kind=int)) == partitions
        assert not Path("out.h5").exists()
    assert run(*job, "--resume")["resumed"]
    assert export("out.h5") == table_of(TEN_VERTICES)
    assert column("out.h5", "live_tuples") == [26, 26, 26 if algorithm == "sv-naive" else 22]
    assert column("out.h5", "live_partitions") == [10, 4, 1]
    assert column("out.h5", "completed_partitions") == [0, 1, 1]
    assert column("out.h5", "finished_vertices") == [0, 2, 10]


def mixed_edges(count):
    """A long path, a hub, and many small components with loops and repeats."""
    rng = random.Random(count)
    path = [rng.getrandbits(64) for _ in range(count // 2)] + [0, 2**64 - 1]
    edges = list(zip(path, path[1:])) + [(7, 2**40 + i) for i in range(count // 4)]
    edges += random_edges(count // 4) + [(5, 5), (7, 2**40)]
    rng.shuffle(edges)
    return edges


def test_paper_variant_matches_the_pseudocode_when_it_spills():
    edges = mixed_edges(3000)
    summary = run(write("edges", as_text(edges)), "--algorithm", "sv-exclude", "--keep", "kept",
                  *SPILLING)
    expected = list(pseudocode(edges, exclude=True))
    assert summary["spilled_bytes"] > 0 and summary["iterations"] == len(expected)
    for iteration, (tuples, partitions) in enumerate(expected, 1):
        assert state_of("kept", iteration)[::2] == (partitions, tuples)


def check_folder(folder, edges):
    """Holds every iteration to the graph, to the one before, and to the statistics."""
    labels = labels_of(edges)
    component_sizes = Counter(labels.values())
    before, completed = {vertex: vertex for vertex in labels}, 0
    for figures in inspect(folder)["iterations"]:
        members, partitions, tuples = state_of(folder, figures["iteration"])
        assert list(members) == list(labels) and list(partitions) == sorted(partitions)
        assert all(labels[partition] == labels[vertex] for vertex, partition in members.items())
        assert len(set(zip(before.values(), members.values()))) == len(set(before.values()))
        assert {name: size for name, (size, _) in partitions.items()} == Counter(members.values())
        finished = {name: size for name, (size, done) in partitions.items() if done}
        assert finished.items() <= component_sizes.items()
        completed += figures["completed_partitions"]
        assert (completed, figures["finished_vertices"]) == (len(finished), sum(finished.values()))
        assert figures["largest_partition"] == max(partitions.values())[0]
        assert len(tuples) == figures["live_tuples"] == sum(figures["unbalanced_tuples_per_rank"])
        assert all(labels[p] == labels[q] == labels[r] for p, q, r in tuples)
        before = members
    assert before == labels and completed == len(component_sizes)


@pytest.mark.parametrize("algorithm, ranks", [("auto", 2), ("sv", 1), ("sv", 3), ("sv-naive", 1)])
def test_partitions_grow_into_the_components(algorithm, ranks):
    edges = mixed_edges(12000 if algorithm == "auto" else 2400)
    summary = run(write("edges", as_text(edges)), "-o", "out.h5", "--algorithm", algorithm,
                  "--keep", "kept", "--ranks", ranks, "--buffer", "64K")
    assert summary["iterations"] > 2 and export("out.h5") == table_of(edges)
    check_folder("kept", edges)
    assert inspect("kept")["iterations"] == inspect("out.h5")["iterations"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_default_job_that_is_kept_takes_the_iterations_of_sv(ranks):
    rng = random.Random(ranks)
    path = [rng.getrandbits(64) for _ in range(20000)] + [0, 2**64 - 1]
    edges = list(zip(path, path[1:])) + random_edges(20000) + [(5, 5)]
    rng.shuffle(edges)
    job = [write("edges", as_text(edges)), "-o", "out.h5", "--keep", "kept", "--buffer", "256K"]
    stop_after(1, *job, "--ranks", ranks)
    assert run(*job, "--ranks", 2, "--resume")["route"] == "sv"
    assert export("out.h5") == table_of(edges)
    check_folder("kept", edges)


def test_tuples_of_sv_start_as_edges_and_go_on_between_partitions():
    edges = mixed_edges(400)
    run(write("edges", as_text(edges)), "--algorithm", "sv", "--keep", "kept")
    members, partitions, tuples = state_of("kept", 1)
    assert {(p, r) for p, _, r in tuples} == {(min(edge), end) for edge in edges for end in edge}
    assert {(q, r) for _, q, r in tuples} <= {(p, r) for p, _, r in tuples}
    assert len({(members[r], q) for _, q, r in tuples}) == len({q for _, q, _ in tuples})
    live = {name for name, (_, finished) in partitions.items() if not finished}
    assert live and live <= {r for _, _, r in state_of("kept", 2)[2]}


def test_files_have_the_specified_checksums():
    edges = [(f"v{i}", f"v{i * 7 % 9000}") for i in range(9000)]
    run(write("edges", as_text(edges)), "--algorithm", "sv", "--keep", "kept", "--ranks", 2,
        "--keep-iterations", 1)
    with h5py.File("kept/iteration-1.h5") as state, h5py.File("kept/names.h5") as names:
        for table, columns in [("vertices", ["vertex", "partition"]),
                               ("tuples", ["tuples/r", "tuples/p", "tuples/q"])]:
            row = 0
            for first, count, checksum in state["checksums"][table][:].tolist():
                assert first == row
                row, seed = first + count, first
                for name in columns:
                    seed = xxhash.xxh3_64_intdigest(state[name][first:row].tobytes(), seed)
                assert seed == checksum
            assert row == len(state[columns[0]])
        lines = names["names"][:].tobytes().splitlines(keepends=True)
        assert lines == [f"{name}\n".encode() for name in labels_of(edges)]
        assert names["index"][:-1, 1].tolist() == [
            xxhash.xxh3_64_intdigest(line, seed) for seed, line in enumerate(lines)]
        assert state.attrs["job"] == names.attrs["job"] and state.attrs["vertices"] == 9000


@pytest.mark.parametrize("algorithm", ["sv", "sv-balanced"])
def test_keeping_survives_kills_and_other_ranks(algorithm):
    edges = [(f"n{a}", f"n{b}") for a, b in mixed_edges(2400)]
    job = [write("edges", as_text(edges)), "-o", "out.h5", "--algorithm", algorithm, "--buffer",
           "64K", "--resume"]
    iterations = run(*job, "--keep", "whole")["iterations"]
    for ranks, sign in [(2, "kept/iteration-1.h5"), (1, "kept/iteration-3.h5")]:
        with started(*job, "--keep", "kept", "--ranks", ranks, *EAGER, "--stop-after", iterations):
            wait_until(Path(sign).exists)
    assert run(*job, "--keep", "kept", "--ranks", 2)["resumed"]
    assert sorted(os.listdir("kept")) == sorted(os.listdir("whole"))
    for iteration in range(1, iterations + 1):
        found, wanted = state_of("kept", iteration), state_of("whole", iteration)
        assert found[:2] == wanted[:2] and set(found[2]) == set(wanted[2])
    for key in ["completed_partitions", "live_partitions", "finished_vertices"]:
        assert column("out.h5", key) == column("whole", key)
    assert dict(rows("kept", "--partitions")) == labels_of(edges)


@pytest.mark.parametrize("algorithm", ["auto", "sv"])
def test_stepping_sv_keeps_every_iteration(algorithm):
    edges = mixed_edges(6000)
    job = [write("edges", as_text(edges)), "-o", "out.h5", "--algorithm", algorithm, "--buffer",
           "64K", "--keep", "kept"]
    stop_after(1, *job, "--ranks", 1)
    stop_after(2, *job, "--ranks", 2)
    assert run(*job, "--resume", "--stop-after", 2, "--buffer", "8M")["iterations"] > 2
    assert export("out.h5") == table_of(edges)
    check_folder("kept", edges)


def test_stop_after_the_last_iteration_and_keep_from_a_resume_on():
    edges = mixed_edges(400)
    job = [write("edges", as_text(edges)), "-o", "out.h5", "--algorithm", "sv"]
    last = run(*job, "--stop-after", 1000)["iterations"]
    stop_after(2, *job)
    stop_after(last, *job, "--keep", "kept")
    assert run(*job, "--resume", "--keep", "kept", "--ranks", 2)["components"] == sum(
        column("out.h5", "completed_partitions"))
    assert inspect("kept")["kept"] == list(range(3, last + 1))
    assert dict(rows("kept", "--partitions", kind=int)) == labels_of(edges)


def test_new_job_replaces_kept_files_and_nothing_else():
    job = [write("edges", as_text(mixed_edges(400))), "--algorithm", "sv", "--keep", "kept"]
    run(*job, "--ids", "names")
    write("kept/notes.txt", "mine")
    write("kept/iteration-9.h5.partial", "left by a kill")
    earlier = sorted(os.listdir("kept"))
    refusal(write("bad", "1 2\n3\n"), *job[1:])
    assert sorted(os.listdir("kept")) == earlier
    last = run(*job, "--keep-iterations", "1,3-4,6-")["iterations"]
    kept = [1, 3, 4, *range(6, last + 1)]
    assert last > 5 and inspect("kept")["kept"] == kept
    assert set(os.listdir("kept")) == {"notes.txt", "statistics.h5",
                                       *(f"iteration-{i}.h5" for i in kept)}


def test_folder_that_will_not_do_is_refused_before_the_work():
    write("edges", "1 2\n")
    assert "Not a directory" in refusal("edges", "--keep", "edges")
    assert "No such file" in refusal("edges", "--keep", "absent/kept")
    assert "the output's name" in refusal("edges", "--keep", ".", "-o", "names.h5")
    run("edges", "-o", "statistics.h5")
    assert "--keep would replace it" in refusal("edges", "--keep", ".")
    assert export("statistics.h5") == "1\t1\n2\t1\n"


def test_file_that_cannot_be_written_fails_the_job_and_leaves_no_part():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (16 << 20, 16 << 20))
    message = refusal(*generate("star", 4e5), "--algorithm", "sv", "--keep", "kept", "--ranks", 2,
                      preexec_fn=limit)
    assert "iteration-1.h5" in message and "File too large" in message
    assert os.listdir("kept") == ["statistics.h5"]


@pytest.mark.parametrize("options, cause", [
    (["--keep-iterations", "1"], "needs --keep"), (["--stop-after", 0], "from 1"),
    *((["--keep", "kept", "--keep-iterations", bad], "such as 3")
      for bad in ["0", "3-1", "1,", "-2", "1;2", "1-x"])])
def test_bad_options_are_refused(options, cause):
    assert cause in refusal(write("edges", "1 2\n"), *options, status=2)


def test_job_on_a_pipe_keeps_but_cannot_stop():
    def piped(*options):
        return subprocess.run(words(SKERRY, "run", "-", "--algorithm", "sv", *options), text=True,
                              input=as_text(TEN_VERTICES), capture_output=True)
    refused = piped("--stop-after", 1)
    assert refused.returncode == 2 and "needs a checkpoint" in refused.stderr
    assert piped("--keep", "kept").returncode == 0
    check_folder("kept", TEN_VERTICES)


def test_graph_solved_in_memory_says_why_nothing_is_kept():
    done = skerry("run", write("edges", "1 2\n"), "--keep", "kept")
    assert done.returncode == 0 and "solved in memory" in done.stderr
    assert inspect("kept")["iterations"] == [] and inspect("kept")["components"] == 1
    assert "--algorithm sv" in skerry("inspect", "kept", "--trace", 1).stderr
