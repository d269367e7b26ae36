"""partition puts each read in one bin, with the reads that its k-mers and its mate lead to."""
import csv
import gzip
import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from batch import kill_family, started, wait_for_hold
from kmers import canonical, fasta, fastq, runs_of, simulate_reads
from support import PATIENCE_SECONDS, SPILLING, labels_of, run, skerry, summary_of, write

READS = simulate_reads(600, 70) + ["", "N" * 40, "ACGT", "A" * 600, "T" * 45]
NAMES = [f"SRR1.{i // 2}.{i % 2 + 1}" for i in range(len(READS))]


def partition(*arguments):
    return summary_of("partition", *arguments, "-o", "bins/")


def components_of(k, least=1, most=10**9, paired=True, mask=(), name=canonical):
    """The label of each read, by the definition."""
    kmers = [[kmer for run_ in runs_of(read, k, name) for kmer in run_] for read in [*READS, *mask]]
    counts = Counter(kmer for read in kmers for kmer in read)
    masked = {kmer for read in kmers[len(READS):] for kmer in read}
    first = {}
    edges = [(i, i - i % 2 * paired) for i in range(len(READS))]
    edges += [(i, first.setdefault(kmer, i)) for i in range(len(READS)) for kmer in kmers[i]
              if least <= counts[kmer] <= most and kmer not in masked]
    return labels_of(edges)


def check_bins(summary, labels):
    with open("bins/manifest.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert {name for row in rows for name in row["files"].split(",")} == (
        set(os.listdir("bins")) - {"manifest.tsv"})
    placed = []
    for row in rows:
        contents = [Path("bins", name).read_bytes() for name in row["files"].split(",")]
        text = "".join((gzip.decompress(content) if content[:1] == b"\x1f" else content).decode()
                       for content in contents)
        reads = [NAMES.index(line[1:]) for line in text.splitlines() if line[1:4] == "SRR"]
        own = {labels[read] for read in reads}
        assert sorted(reads) == [read for read in labels if labels[read] in own]
        assert [int(row[key]) for key in ["reads", "bases", "components"]] == [
            len(reads), sum(len(READS[read]) for read in reads), len(own)]
        placed += reads
    assert sorted(placed) == list(labels)
    assert (summary["reads"], summary["components"]) == (len(READS), len(set(labels.values())))


@pytest.mark.parametrize("k, options, rule", [
    (21, ["--ranks", 1], {}),
    (15, ["--min-count", 3, "--max-count", 4, *SPILLING], {"least": 3, "most": 4}),
    (40, ["--unpaired", "--no-canonical", "--ranks", 3], {"paired": False, "name": str})])
def test_bins_hold_whole_components(k, options, rule):
    summary = partition(write("reads.fq", fastq(READS, NAMES)), "-k", k, "--bins", 7, *options)
    check_bins(summary, components_of(k, **rule))


def test_files_of_mates_stay_in_step_beside_a_mask_and_a_lone_read():
    paths = [write(f"r_{mate + 1}.fa.gz", gzip.compress(
        fasta(READS[mate:-1:2], NAMES[mate:-1:2]).encode())) for mate in [0, 1]]
    paths.append(write("lone.fq", fastq(READS[-1:], NAMES[-1:])))
    mask = READS[:200:3]
    summary = partition(*paths, "-k", 21, "--mask", write("mask", fasta(mask)), "--bins", 3,
                        *SPILLING)
    check_bins(summary, components_of(21, mask=mask))
    spots = [[line.split(".")[1] for line in gzip.open(f"bins/bin-1_{mate}.fa.gz", "rt")
              if line[0] == ">"] for mate in [1, 2]]
    assert spots[0] == spots[1] != []


@pytest.mark.parametrize("phase, ranks", [("cutting", 3), ("counting", 1), ("placing", 2)])
def test_stopped_job_resumes_on_other_ranks(phase, ranks):
    os.mkdir("scratch")
    job = [write("reads.fq", fastq(READS, NAMES)), "-k", 21, "--buffer", "64K", "--scratch",
           "scratch", "--checkpoint-every", 0]
    with started(*job, "--ranks", 2, "-o", "bins", command="partition",
                 hold=f"*] {phase}*") as first:
        wait_for_hold(first)
        if phase == "placing":
            kill_family(first)
        else:
            first.send_signal(signal.SIGTERM)
            assert first.wait(PATIENCE_SECONDS) == 75
    assert not os.path.exists("bins")
    summary = partition(*job, "--ranks", ranks, "--resume")
    assert summary["resumed"] and not os.listdir("scratch")
    check_bins(summary, components_of(21))


def test_giant_gets_a_warning_whose_advice_breaks_it():
    reads = [read + "N" + "ACGGTCATTGCAGGATCCATTA" for read in READS[:200]]
    path = write("reads.fq", fastq(reads))
    (warning,) = partition(path, "-k", 21)["warnings"]
    assert "100.0%" in warning and "--max-count" in warning
    done = skerry("partition", path, "-k", 21, "--strict", "-o", "strict")
    assert done.returncode == 1 and not os.path.exists("strict")
    even = summary_of("partition", path, "-k", 21, "--max-count", 50, "-o", "even")
    assert even["warnings"] == []


@pytest.mark.parametrize("arguments, status, cause", [
    (["reads"], 2, "give -k"), (["edges", "-k", 3], 1, "reads must start"),
    (["-", "-k", 3], 1, "read twice"), (["reads", "-k", 3, "--links", "overlap"], 2, "--links"),
    (["reads", "cut", "-k", 3], 1, "cut:3")])
def test_refusals_leave_nothing(arguments, status, cause):
    write("reads", fastq(["ACGT"])), write("edges", "1 2\n"), write("cut", "@x\nACGT\n+\n")
    done = skerry("partition", *arguments, "-o", "bins")
    assert done.returncode == status and cause in done.stderr
    assert sorted(os.listdir()) == ["cut", "edges", "reads"]


def test_no_reads_give_empty_bins():
    assert partition(write("none.fq", ""), "-k", 21, "--bins", 2)["components"] == 0
    assert sorted(os.listdir("bins")) == ["bin-0.fq", "bin-1.fq", "manifest.tsv"]


def test_extract_bins_reads_by_a_filtered_dump_on_request():
    counts = Counter(kmer for read in READS for run_ in runs_of(read, 21) for kmer in run_)
    solid = {kmer for kmer, count in counts.items() if count > 2}
    run(write("dump", "".join(f"{kmer}\t3\n" for kmer in sorted(solid))), "-k", 21, "-o", "r.h5")
    arguments = ["extract", "r.h5", write("reads.fq", fastq(READS, NAMES)), "--unpaired", "--bins",
                 4, "-o", "bins"]
    assert "--ignore-unknown" in skerry(*arguments).stderr and not os.path.exists("bins")
    summary = summary_of(*arguments, "--ignore-unknown")
    assert summary["extracted"] == sum(
        any(solid.intersection(run_) for run_ in runs_of(read, 21)) for read in READS)
    last = Path("bins/manifest.tsv").read_text().splitlines()[-1].split("\t")
    assert last[:2] == ["unplaced", str(summary["unplaced"])]
