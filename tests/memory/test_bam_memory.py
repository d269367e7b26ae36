"""The cap holds for what htslib takes, and for the reads that wait for their mates."""
import random
import subprocess

from support import refusal, words, write
from test_memory import run_within_cap


def samtools(*arguments):
    subprocess.run(words("samtools", *arguments), check=True, capture_output=True)


def write_far_mates(pairs, length):
    """Only the start of each read has k-mers, so that the reading is all the work."""
    rng = random.Random(pairs)
    return write("reads.sam", "@HD\tVN:1.6\tSO:coordinate\n" + "".join(
        f"r{pair}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t"
        f"{''.join(rng.choices('ACGT', k=31)).ljust(length, 'N')}\t{'I' * length}\n"
        for flags in (77, 141) for pair in range(pairs)))


def test_cap_holds_for_cram_and_for_waiting_mates(monkeypatch):
    monkeypatch.setenv("REF_PATH", "/dev/null")
    samtools("view", "-O", "cram,seqs_per_slice=4000", "-o", "reads.cram",
             write_far_mates(10000, 150))
    summary = run_within_cap(1, "reads.cram", "-k", 31, "--link-mates")
    assert (summary["vertices"], summary["components"]) == (20000, 10000)
    run_within_cap(1, "reads.cram", "-k", 31, "--bins", 16, "-o", "bins", command="partition")


def test_mates_beyond_the_cap_get_advice_that_works():
    options = ["-k", 31, "--link-mates"]
    assert "samtools collate" in refusal(write_far_mates(3000, 10000), *options, "--ranks", 1,
                                         "--memory", "64M", last=True)
    samtools("collate", "-l", 1, "-o", "collated.bam", "reads.sam")
    assert run_within_cap(2, "collated.bam", *options)["components"] == 3000
