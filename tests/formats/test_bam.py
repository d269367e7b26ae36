"""SAM, BAM and CRAM, as samtools writes them, are the reads that samtools fastq prints."""
import gzip
import os
import random
import socket
import subprocess
from pathlib import Path

import pytest
from batch import stop_in
from kmers import fasta, twin
from support import labels, refusal, run, skerry, summary_of, words, write

K = ["-k", 21]
LENGTH = 60


@pytest.fixture(autouse=True)
def no_public_server(monkeypatch):
    monkeypatch.setenv("REF_PATH", "/dev/null")


def samtools(*arguments):
    return subprocess.run(words("samtools", *arguments), check=True, capture_output=True,
                          text=True).stdout


def write_reference(name, contigs):
    samtools("faidx", write(name, fasta(contigs, [f"c{i}" for i in range(len(contigs))])))
    return name


def write_sam(pairs, contig_count=8, contig_length=20000):
    """Writes reads.sam, grouped by name, and its reference, ref.fa. Returns the contigs."""
    rng = random.Random(pairs)
    contigs = ["".join(rng.choices("ACGT", k=contig_length)) for _ in range(contig_count)]
    lines = ["@HD\tVN:1.6\tGO:query",
             *(f"@SQ\tSN:c{i}\tLN:{contig_length}" for i in range(contig_count))]
    for pair in range(pairs):
        home = rng.randrange(contig_count)
        for flags in rng.choices([(65, 129), (129, 65, 2113), (65, 385, 129), (65,), (0,)],
                                 [20, 2, 2, 1, 1])[0]:
            contig = home if rng.random() < 0.9 else rng.randrange(contig_count)
            start = rng.randrange(contig_length - LENGTH)
            bases = list(contigs[contig][start:start + LENGTH])
            bases[rng.randrange(LENGTH)] = rng.choice("ACGTN")
            place = (f"{flags | rng.choice([0, 16])}\tc{contig}\t{start + 1}\t9\t{LENGTH}M"
                     if rng.random() < 0.9 else f"{flags | 4}\t*\t0\t0\t*")
            qualities = "".join(rng.choices("#5I", k=LENGTH))
            lines.append(f"r{pair}\t{place}\t*\t0\t0\t{''.join(bases)}\t{qualities}")
    write("reads.sam", "\n".join(lines) + "\n")
    write_reference("ref.fa", contigs)
    write("reads.fq", samtools("fastq", "-N", "reads.sam"))
    return contigs


def sort_as(name, *options):
    samtools("sort", "--reference", "ref.fa", "-o", name, "reads.sam",
             *(word for option in options for word in ("--output-fmt-option", option)))
    return name


def records_of(path):
    text = (gzip.open if str(path).endswith(".gz") else open)(path, "rt").read()
    return list(zip(*[iter(text.splitlines())] * 4))


def test_every_form_gives_the_labels_of_its_fastq():
    write_sam(2500)
    samtools("view", "-b", "-o", "reads.bam", "reads.sam")
    small = "seqs_per_slice=300"
    forms = [["reads.sam"], ["reads.bam"], [sort_as("sorted.bam")],
             [sort_as("sorted.cram", small), "--reference", "ref.fa"],
             [sort_as("embedded.cram", small, "embed_ref=1", "version=3.1")],
             [sort_as("bare.cram", "no_ref=1", "version=2.1")]]
    for options, inputs in (["--no-canonical"], forms), (["--link-mates"], forms[1:4]):
        options += ["--min-count", 2]
        wanted = labels("reads.fq", *K, *options)
        for form in inputs:
            assert labels(*form, *K, *options, "--ranks", 2, "--strict") == wanted, form
    assert skerry("verify", "labels.tsv", "sorted.bam", *K, *options).returncode == 0


def test_other_commands_take_alignments():
    write_sam(300)
    cram = [sort_as("sorted.cram"), "--reference", "ref.fa", *K]
    wanted = summary_of("info", "reads.fq", *K)
    summary = summary_of("convert", *cram, "-o", "graph.h5")
    assert (summary["vertices"], summary["edges"]) == (wanted["vertices"], wanted["edges"])
    assert summary_of("plan", *cram)["edges"] == summary_of("plan", "reads.fq", *K)["edges"]
    (preview,) = summary_of("info", sort_as("sorted.bam"), *K, "--preview")["files"]
    assert (preview["format"], len(preview["edges"])) == ("bam", 10)
    assert preview["description"].startswith("BAM reads")
    piped = ["sh", "-c", 'cat sorted.bam | "$@"', "-"]
    assert run("-", *K, launcher=piped)["vertices"] == wanted["vertices"]
    assert run("reads.fq", *K, "--mask", "sorted.bam")["vertices"] == 0


def test_bins_have_the_fastq_with_its_mates_together():
    write_sam(600, contig_length=20000)
    run("reads.fq", *K, "--link-mates", "-o", "result.h5")
    components = []
    for name, source in ("wanted", "reads.fq"), ("found", sort_as("sorted.bam")):
        components.append(summary_of("partition", source, *K, "--bins", 1, "-o", name,
                                     "--ranks", 2)["components"])
        summary_of("extract", "result.h5", source, "--largest", "-o", f"{name}.fq")
    assert components[0] == components[1] > 1
    found = records_of("found/bin-0.fastq.gz")
    assert sorted(found) == sorted(records_of("reads.fq"))
    places = {record[0]: place for place, record in enumerate(found)}
    assert all(places[name[:-1] + "1"] == place - 1
               for name, place in places.items() if name.endswith("/2"))
    assert sorted(records_of("found.fq")) == sorted(records_of("wanted.fq")) != []
    done = skerry("extract", "result.h5", "sorted.bam", "--largest", "-o", "part.bam")
    assert done.returncode == 2 and ".fastq" in done.stderr


def test_stopped_job_resumes_within_its_files():
    write_sam(4000)
    samtools("view", "-b", "-o", "reads.bam", "reads.sam")
    job = ["reads.bam", sort_as("sorted.cram", "seqs_per_slice=500"), "--reference", "ref.fa", *K,
           "--min-count", 7, "--scratch", "scratch"]
    stop_in("input", *job, "-o", "labels.tsv", "--ranks", 2)
    assert labels(*job, "--resume", "--ranks", 1) == labels("reads.fq", "reads.fq", *job[4:])


@pytest.mark.parametrize("mixed", [0, 1])
def test_only_the_named_reference_is_used(mixed):
    """The header and the environment both point to a server, which must see no caller."""
    contigs = write_sam(200, contig_length=500)
    sort_as("made.cram", f"multi_seq_per_slice={mixed}")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        header = samtools("view", "-H", "made.cram").replace(f"UR:{Path.cwd()}", f"UR:{url}")
        assert url in header
        samtools("reheader", "-i", write("header.sam", header), "made.cram")
        env = {**os.environ, "REF_PATH": url + "/%s"}
        assert "give that with --reference FASTA" in refusal("made.cram", *K, env=env)
        for other in contigs[:-1], [*contigs[:-1], twin(contigs[-1])]:
            assert "made.cram: other.fa is not the reference" in refusal(
                "made.cram", *K, "--reference", write_reference("other.fa", other), env=env)
        assert "cannot open" in refusal("made.cram", *K, "--reference", url + "/ref.fa", env=env)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert labels("made.cram", *K, "--reference", "ref.fa") == labels("reads.fq", *K)


def test_what_cannot_be_read_gets_its_name_and_cause():
    write_sam(1500)
    bam = Path(sort_as("sorted.bam")).read_bytes()
    cram = Path(sort_as("sorted.cram", "no_ref=1", "seqs_per_slice=200")).read_bytes()
    middle = len(cram) // 2
    for content, cause in [(bam[:-28], "the marker that ends BGZF is missing"),
                           (cram[:-38], "the container that ends CRAM is missing"),
                           (cram[:-100], "the CRAM data ends within a container"),
                           (cram[:middle] + bytes([cram[middle] ^ 1]) + cram[middle + 1:],
                            "a block of the CRAM data is damaged")]:
        message = refusal(write("bad", content), *K, "--ranks", 2, last=True)
        assert message.startswith(f"skerry: bad: {cause}")
    assert "these are BAM reads; give -k" in refusal("sorted.bam")
    assert "sorted.bam: this is BAM, and htslib cannot be loaded" in refusal(
        "sorted.bam", *K, env={**os.environ, "SKERRY_HTSLIB": "none"})
    os.remove("ref.fa.fai")
    assert "samtools faidx ref.fa" in refusal("sorted.cram", *K, "--reference", "ref.fa")
