"""Forecasts against the runs that they forecast, and the warning of a disk that is too small."""
import gzip
import json
import lzma
import os
import random
import re
import shlex
import struct
import subprocess
from pathlib import Path

import pytest
from hosts import OWN_USER, skip_unless_permitted
from pytest import approx
from support import (BIN, DATA, SKERRY, as_text, convert, generate, run, skerry, summary_of, words,
                     write)

SMALL = ["--ranks", 2, "--buffer", "1M"]


def plan(*arguments):
    return summary_of("plan", *arguments)


def made_by(program, *arguments):
    return subprocess.check_output(words(BIN / program, *arguments))


def as_u64(edges):
    return [write("graph.u64", b"".join(struct.pack("<QQ", *edge) for edge in edges)),
            "--format", "u64"]


def skewed():
    """The probability of a vertex falls with its number, so that hubs and leaves both abound."""
    rng = random.Random(1)
    return as_u64((int(4e5 * rng.random() ** 4), int(4e5 * rng.random() ** 4))
                  for _ in range(400000))


def cyclic():
    rng = random.Random(4)
    ids = [rng.getrandbits(64) for _ in range(150000)]
    return as_u64((rng.choice(ids), rng.choice(ids)) for _ in range(400000))


def grid():
    rng = random.Random(2)
    return as_u64((at, at + step) for at in range(400000) for step in (1, 300)
                  if rng.random() < 0.7)


def names():
    return [write("names", made_by("skerry-graph", "contigs", 2e5, "names"))]


def stored(make):
    convert(*make(), "-o", "graph.h5")
    return ["graph.h5"]


def reads(*options):
    return [write("reads.fq", made_by("skerry-reads", 2e6, 10, 0.01)), *options]


def dump():
    genome = "".join(random.Random(5).choices("ACGT", k=200000))
    return [write("dump", "".join(f"{genome[at:at + 31]}\t3\n" for at in range(len(genome) - 30)))]


@pytest.mark.parametrize("make, output", [
    (lambda: generate("contigs", 4e5), "out.h5"),
    (lambda: generate("star", 4e5), "out.tsv"),
    (lambda: [*generate("path", 4e5), "--algorithm", "sv"], "out.h5"),
    (lambda: [*grid(), "--compress", "never"], "out.h5"),
    (skewed, "out.h5"),
    (cyclic, "out.h5"),
    (grid, "out.h5"),
    (lambda: stored(grid), "out.h5"),
    (names, "out.h5"),
    (lambda: reads("-k", 31, "--min-count", 2), "out.tsv"),
    (lambda: reads("-k", 31, "--max-count", 1), "out.h5"),
    (lambda: reads("-k", 55, "--min-count", 2), "out.h5"),
    (dump, "out.h5"),
], ids="contigs star sv uncompressed skewed cyclic grid stored names reads rare long dump".split())
def test_scratch_and_output_are_forecast(make, output):
    arguments = [*make(), *SMALL, "-o", output]
    forecast = plan(*arguments)
    assert not Path(output).exists()
    summary = run(*arguments)
    assert forecast["route"] == summary["route"] and summary["peak_scratch_bytes"] > 0
    assert forecast["vertices"] == approx(summary["vertices"], rel=0.1)
    assert forecast["scratch_bytes"] == approx(summary["peak_scratch_bytes"], rel=0.3)
    assert forecast["output_bytes"] == approx(os.path.getsize(output), rel=0.15)


def test_a_mask_is_not_counted_among_the_reads():
    arguments = reads("-k", 31, *SMALL)
    genome = "".join(random.Random(6).choices("ACGT", k=300000))
    mask = write("mask.fa", f">a\n{genome}\n")
    plain, masked = plan(*arguments), plan(*arguments, "--mask", mask)
    assert (masked["vertices"], masked["edges"]) == (plain["vertices"], plain["edges"])
    assert masked["least_vertices"] == 0 < plain["least_vertices"]


def test_the_route_turns_where_the_vertices_fill_the_union_find():
    graph = generate("path", 1e5)
    for buffer, route in [("2M", "sorting"), ("4M", "one-pass")]:
        forecast = plan(*graph, "--ranks", 2, "--buffer", buffer)
        summary = run(*graph, "--ranks", 2, "--buffer", buffer)
        spilled = summary["spilled_bytes"]
        assert forecast["route"] == summary["route"] == route
        assert (forecast["scratch_bytes"] > 0) == (spilled > 0) == (route == "sorting")


@pytest.mark.parametrize("shape, vertices", [
    ("path", 12e6), ("ordered-path", 12e6), ("star", 12e6), ("matching", 24e6),
    ("repeated-edge", 2)])
def test_vertices_are_estimated_from_part_of_the_input(shape, vertices):
    forecast = plan(*generate(shape, 12e6))
    os.unlink("graph.u64")
    assert forecast["edges"] == approx(12e6, rel=0.001)
    assert forecast["vertices"] == approx(vertices, rel=0.1)
    assert forecast["least_vertices"] <= forecast["vertices"] <= forecast["most_vertices"]


def test_vertices_that_recur_in_every_shard_count_once():
    graph, *options = skewed()
    alone = run(graph, *options)
    forecast = plan("--input-list", write("list", f"{graph}\n" * 5000), *options)
    assert forecast["edges"] == approx(5000 * alone["edges"], rel=0.01)
    assert forecast["vertices"] == approx(alone["vertices"], rel=0.2)


def test_a_terabyte_is_only_sampled():
    with open("holes", "wb") as file:
        file.truncate(1 << 40)
    forecast = plan("holes", "--format", "u64")
    os.unlink("holes")
    assert (forecast["edges"], forecast["vertices"]) == (approx(1 << 36, rel=0.001), 1)


def test_a_compressed_file_is_judged_by_its_start():
    member = gzip.compress(made_by("skerry-graph", "path", 1e5, "text"), 1)
    done = skerry("plan", write("edges.gz", member * 80), "--json")
    assert json.loads(done.stdout)["edges"] == approx(8e6, rel=0.03)
    assert "only at its start" in done.stderr


def test_reads_are_sampled_from_the_middle():
    done = skerry("plan", write("reads.fq", made_by("skerry-reads", 48e6, 1000, 0)), "-k", 31,
                  "--json")
    forecast = json.loads(done.stdout)
    assert forecast["edges"] == approx(48e6 / 320 * 119, rel=0.02)
    assert forecast["vertices"] == approx(48e6 / 320 * 150 / 1000, rel=0.02)
    assert "only at its start" not in done.stderr


def test_one_long_sequence_is_counted_once():
    genome = "".join(random.Random(3).choices("ACGT", k=3000000))
    assert plan(write("genome.fa", f">one\n{genome}\n"), "-k", 31)["edges"] == len(genome) - 31


@pytest.mark.parametrize("path", sorted((DATA / "formats").iterdir()), ids=lambda path: path.name)
def test_a_small_input_of_any_format_is_counted_exactly(path):
    options = ["-k", 5] if path.name.startswith("reads") else []
    forecast, summary = plan(path, *options), run(path, *options)
    assert forecast["vertices"] == summary["vertices"] and forecast["route"] == "one-pass"
    assert forecast["vertex_kind"] == summary["vertex_kind"]


def test_an_empty_input_needs_no_scratch():
    forecast = plan(write("empty", ""), "--algorithm", "sv")
    assert (forecast["vertices"], forecast["edges"], forecast["scratch_bytes"]) == (0, 0, 0)


def test_checkpoints_count_only_in_a_job_that_outlasts_their_interval():
    arguments = [*generate("path", 4e5), *SMALL]
    plain, often = plan(*arguments), plan(*arguments, "--checkpoint-every", 0.001)
    assert plain["checkpoint_bytes"] == 0 < often["checkpoint_bytes"]
    assert often["scratch_bytes"] - often["checkpoint_bytes"] == approx(plain["scratch_bytes"],
                                                                        abs=1)


def test_the_cap_is_for_each_node():
    arguments = [write("edges", "1 2\n"), "--ranks", 8, "--memory", "1G"]
    one, four = plan(*arguments), plan(*arguments, "--nodes", 4)
    assert one["buffer_bytes"] < 128 << 20 and 400 << 20 < four["buffer_bytes"] < 512 << 20


def test_the_text_calls_its_time_rough():
    done = skerry("plan", write("edges", "1 2\n"), "-o", "out.h5")
    lines = {line.split()[0]: line for line in done.stdout.splitlines()}
    assert list(lines) == ["sampled", "vertices", "edges", "route", "scratch", "output", "time"]
    assert "rough" in lines["time"] and os.listdir() == ["edges"]


@pytest.mark.parametrize("arguments, status, message", [
    (["-"], 1, "stdin: a sample would use up a pipe"),
    (["edges", "fifo"], 1, "fifo: a sample would use up a pipe"),
    (["missing"], 1, "missing: cannot open"),
    (["bad"], 1, "bad:2: "),
    (["edges", "-k", 31], 2, "-k does not apply"),
    (["edges", "--ranks", 4, "--memory", "128M"], 2, "too small"),
    (["edges", "--memory", "128M", "--buffer", "128M"], 2, "the buffer must be"),
    (["edges", "--ranks", 2, "--nodes", 3], 2, "at least --nodes"),
])
def test_what_cannot_be_planned_is_refused(arguments, status, message):
    write("edges", "1 2\n")
    write("bad", "1 2\n3\n")
    os.mkfifo("fifo")
    done = skerry("plan", *arguments)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr


def on_small_disk(size, *arguments, before=""):
    """Runs skerry where the folder `small` is a file system of that size."""
    skip_unless_permitted(["--mount"], "mount -t tmpfs none .")
    os.makedirs("small", exist_ok=True)
    script = (f"mount -t tmpfs -o size={size} none small\n{before}"
              f"{shlex.join(words(SKERRY, *arguments, '--progress', 'none'))}")
    return subprocess.run([*OWN_USER, "--mount", "sh", "-ec", script], capture_output=True,
                          text=True, stdin=subprocess.DEVNULL)


def test_run_warns_before_scratch_fills_and_not_where_it_fits():
    arguments = ["run", *generate("path", 4e5), *SMALL, "--scratch", "small"]
    warning, failure = on_small_disk("5M", *arguments).stderr.splitlines()
    assert re.search(r"small has (5\.0|4\.9) MiB free", warning) and "for scratch" in warning
    assert "No space left" in failure
    done = on_small_disk("10M", *arguments)
    assert (done.returncode, done.stderr) == (0, "")


def test_run_warns_of_the_outputs_disk():
    done = on_small_disk("1M", "run", *generate("path", 1e5), "-o", "small/out.h5")
    assert "for the output" in done.stderr.splitlines()[0] and done.returncode == 1


def test_a_job_that_spills_nothing_needs_no_room():
    done = on_small_disk("64K", "run", *generate("path", 1e5), "--scratch", "small")
    assert (done.returncode, done.stderr) == (0, "")


def test_scratch_and_output_on_one_disk_are_added_up():
    """As text, the labels take less than the disk has, but the rows wait in scratch beside them."""
    arguments = ["plan", *generate("star", 4e5), *SMALL, "-o", "small/out.tsv", "--scratch"]
    assert on_small_disk("17M", *arguments, ".").stderr == ""
    assert "for scratch and the output" in on_small_disk("17M", *arguments, "small/new").stderr


def test_local_scratch_is_divided_among_nodes():
    arguments = ["plan", *generate("path", 4e5), "--ranks", 4, "--buffer", "1M",
                 "--scratch", "small"]
    assert "5.0 MiB free" in on_small_disk("5M", *arguments).stderr
    assert on_small_disk("5M", *arguments, "--nodes", 4).stderr == ""
    assert "on each node" in on_small_disk("1M", *arguments, "--nodes", 4).stderr


def test_the_warning_leaves_a_pipe_alone():
    write("edges", as_text((i, i + 1) for i in range(20000)))
    done = on_small_disk("64K", "run", "edges", "-", "--scratch", "small", "--json",
                         before="echo 20000 20001 | ")
    assert json.loads(done.stdout)["largest"] == 20002


def test_a_decompressor_that_needs_much_memory_leaves_the_warning_a_guess():
    write("edges.xz", lzma.compress(made_by("skerry-graph", "path", 5e4, "text"), preset=2))
    done = on_small_disk("256K", "run", "edges.xz", "--buffer", "64K", "--scratch", "small")
    assert "by the size of the input alone" in done.stderr.splitlines()[0]


def test_bad_input_is_left_for_the_job_to_report():
    done = on_small_disk("4K", "run", write("edges", "1 2\n" * 999 + "3\n"), "--scratch", "small")
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and "edges:1000: " in message
