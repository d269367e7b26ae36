"""Reads, k-mer pairs and the dumps of real counters give the de Bruijn graph that they define."""
import gzip
import subprocess
from pathlib import Path

import h5py
import pytest
from kmers import (canonical, fasta, fastq, graph_of, overlaps_among, runs_of, simulate_reads,
                   twin)
from support import (DATA, SPILLING, as_text, export, labels, refusal, run, skerry, table_of,
                     words, write)

READS = simulate_reads(1000, 110)  # as FASTQ, long enough for ranks to share


def tool(*arguments):
    subprocess.run(words(*arguments), check=True, capture_output=True)


@pytest.mark.parametrize("name", ["kmer-pairs.txt", "kmer-counts.txt", "kmer-counts.fa"])
def test_small_dumps(name):
    assert labels(DATA / "formats" / name) == as_text(
        [("ATTAC", "ATTAC"), ("CCAGG", "CCAGG"), ("CCCAG", "CCAGG"), ("GATTA", "ATTAC"),
         ("TGTAA", "ATTAC")])


@pytest.mark.parametrize("k, links, min_count, ranks", [
    (21, "reads", 1, 2), (32, "reads", 2, 1), (33, "reads", 1, 3), (64, "reads", 2, 2),
    (1, "overlap", 1, 1), (6, "overlap", 12, 2), (7, "overlap", 5, 1), (32, "overlap", 1, 2),
    (33, "overlap", 2, 1), (65, "overlap", 1, 3)])
def test_reads(k, links, min_count, ranks):
    run(write("reads", (fastq if ranks > 1 else fasta)(READS)), "-k", k, "--links", links,
        "--min-count", min_count, "--ranks", ranks, "--buffer", "256K", "-o", "out.h5")
    assert export("out.h5") == table_of(graph_of(READS, k, links, min_count))


@pytest.mark.parametrize("k, links", [(32, "reads"), (9, "overlap"), (255, "overlap")])
def test_strands_can_be_kept_apart(k, links):
    reads = simulate_reads(40, 400) + ["T" * 300, "A" * 300]
    assert labels(write("reads", fasta(reads)), "-k", k, "--links", links, "--no-canonical") == (
        table_of(graph_of(reads, k, links, name=str)))


@pytest.mark.parametrize("k", [21, 40])
def test_upper_bound_and_mask_hold_for_every_command(k):
    mask = [READS[3], twin(READS[8].upper())]
    job = [write("reads", fastq(READS[:300])), "-k", k, "--max-count", 3, "--mask",
           write("one.fa", fasta(mask[:1])), "--mask", write("two.fq", fastq(mask[1:]))]
    wanted = table_of(graph_of(READS[:300], k, max_count=3, mask=mask))
    summary = run(*job, "--ranks", 2, "-o", "out.h5")
    skerry("convert", *job, "-o", "graph.h5")
    assert run("graph.h5", "-o", "again.h5")["edges"] == summary["edges"]
    assert export("out.h5") == export("again.h5") == wanted
    for path in ("out.h5", "graph.h5", "again.h5"):
        with h5py.File(path) as file:
            assert (file.attrs["max_count"], file.attrs["masked"]) == (3, 1)
    skerry("verify", "out.h5", *job)
    skerry("extract", "out.h5", "reads", "--bins", 2, "-o", "bins")
    assert "was made with --max-count or --mask" in refusal("out.h5", "reads", "-k", k)


def test_bounds_apply_to_the_lines_of_a_dump_and_a_mask_to_its_kmers():
    write("dump", "AACG\t2\nACGG\t9\nCCCA\t3\n")
    assert labels("dump", "--max-count", 3, "--mask", write("mask", ">m\nTGG\n")) == (
        table_of([("AAC", "ACG"), ("CCC", "CCC")]))
    assert "would drop every k-mer" in refusal("dump", "--min-count", 3, "--max-count", 2,
                                               status=2)
    assert "--mask does not apply" in refusal(write("edges", "1 2\n"), "--mask", "mask", status=2)
    assert "must start with > or @" in refusal("dump", "--mask", "edges")


@pytest.mark.parametrize("k", [21, 40])
def test_pairs_and_graphs_join_reads_whatever_their_counts(k):
    pairs = [(a, b) for (a, _), (b, _) in zip(sorted(graph_of(READS[:30], k))[::50],
                                              sorted(graph_of(READS[900:], k))[::50])]
    skerry("convert", write("stored", as_text(pairs[::2])), "-o", "graph.h5")
    twice = [kmer for pair in pairs for kmer in pair] * 2
    assert labels(write("reads", fastq(READS[:200])), write("pairs", as_text(pairs[1::2])),
                  "graph.h5", "-k", k, "--min-count", 2, "--ranks", 2) == (
        table_of(graph_of(READS[:200] + twice, k, min_count=2) + pairs))


@pytest.mark.parametrize("k", [21, 40])
def test_edge_list_has_each_link_and_a_loop_only_for_a_read_of_one_kmer(k):
    reads = [read for read in READS[:100] if "N" not in read.upper()]
    lone = READS[999].upper().replace("N", "")[:k]
    skerry("convert", write("reads", fasta([*reads, lone])), "-k", k, "-o", "out.tsv")
    links = [pair for read in reads for run in runs_of(read, k) for pair in zip(run, run[1:])]
    rows = [tuple(line.split()) for line in open("out.tsv") if line[0] in "ACGT"]
    assert sorted(rows) == sorted([*links, (canonical(lone),) * 2])


def test_kmers_that_share_only_a_prefix_do_not_overlap():
    reads = ["AACCA", "AACCG", "TTTTC", "TTTCA", "ACGTA", "ACGTC"]  # ACGT is its own twin
    summary = run(write("reads", fasta(reads)), "-k", 5, "--links", "overlap")
    assert (summary["vertices"], summary["components"]) == (6, 4)


@pytest.mark.parametrize("layout, k, links, min_count", [
    ("two files", 21, "reads", 1), ("interleaved", 21, "reads", 2), ("fasta", 35, "overlap", 2),
    ("two interleaved", 25, "overlap", 1)])
def test_mates(layout, k, links, min_count):
    names = [f"pair{i // 2}/{i % 2 + 1} lane" for i in range(len(READS))]
    files = {"two files": [gzip.compress(fastq(READS[::2], names[::2]).encode()),
                           fastq(READS[1::2], names[1::2])],
             "interleaved": [fastq(READS, names)],
             "fasta": [fasta(READS, names)],
             "two interleaved": [fastq(READS[:100], names[:100]), fastq(READS[100:], names[100:])]}
    paths = [write(f"reads{i}", content) for i, content in enumerate(files[layout])]
    assert labels(*paths, "-k", k, "--links", links, "--min-count", min_count, "--link-mates",
                  "--ranks", 3) == table_of(graph_of(READS, k, links, min_count, mates=True))


def test_mates_with_other_names_are_paired_by_order():
    reads = READS[:20]
    done = skerry("run", write("reads", fastq(reads)), "-k", 21, "--link-mates", "-o", "out.tsv")
    assert "paired by their order alone" in done.stderr
    assert Path("out.tsv").read_text() == table_of(graph_of(reads, 21, mates=True))


@pytest.mark.parametrize("firsts, seconds, cause", [
    ("ab", "a", 'two:2: the file ends before the mate of "b"'),
    ("a", "ab", 'two:3: "b" has no mate'),
    ("abc", "acb", 'two:3: "c" is not the mate of "b"'),
    ("", "a", "the file has no reads, but two has")])
def test_mates_out_of_step_are_refused(firsts, seconds, cause):
    paths = [write(name, fasta(["ACGTA"] * len(names), list(names)))
             for name, names in [("one", firsts), ("two", seconds)]]
    assert cause in refusal(*paths, "-k", 3, "--link-mates", last=True)


def test_wrapped_fastq_is_read_by_one_rank():
    wrapped = "@wrapped\nGATTACAGATTACA\nGGATTACCAGATT\n+\n@IIIIIIIIIIIII\n@IIIIIIIIIIII\n\n"
    assert labels(write("reads", fastq(READS) + wrapped + fastq(READS[:9])), "-k", 21, "--ranks",
                  3) == table_of(graph_of([*READS, "GATTACAGATTACAGGATTACCAGATT"], 21))


def test_sequence_may_be_longer_than_a_block():
    unit = READS[0].upper().replace("N", "")
    long = unit * (1_200_000 // len(unit))
    assert labels(write("reads", fastq([long, READS[1]])), "-k", 31, "--ranks", 2) == (
        table_of(graph_of([unit * 3, READS[1]], 31)))


@pytest.mark.parametrize("k", [31, 40])
def test_kmer_pairs(k):
    pairs = graph_of(READS[:200], k, name=str)
    write("pairs", "first,second\n" + as_text(pairs).replace("\t", ",").replace("G", "g"))
    assert labels("pairs", *SPILLING) == table_of(map(canonical, pair) for pair in pairs)
    assert labels("pairs", "--no-canonical") == table_of(pairs)


def test_lower_case_first_pair_is_no_header():
    assert run(write("pairs", "gatta attac\nCCCAG CCAGG\n"))["vertices"] == 4


def test_kmers_can_be_names():
    assert labels(write("pairs", "CAT ATG\n"), "--ids", "names") == "ATG\tATG\nCAT\tATG\n"


def test_listed_kmers_are_vertices():
    wanted = table_of([("AAC", "ACG"), ("CCC", "CCC")])
    write("list", "ggg\n")
    assert labels(write("reads", ">r\nAACG\n"), "-k", 3, "--vertices", "list") == wanted


@pytest.fixture(scope="module")
def dumps(tmp_path_factory):
    """The 22-mers of the reads, by each counter."""
    folder = tmp_path_factory.mktemp("dumps")
    reads = write(folder / "reads.fq", fastq(READS[:300]))
    tool("jellyfish", "count", "-C", "-m", 22, "-s", "100k", "-o", folder / "counts.jf", reads)
    tool("jellyfish", "dump", "-o", folder / "jellyfish.fa", folder / "counts.jf")
    tool("jellyfish", "dump", "-c", "-o", folder / "jellyfish.txt", folder / "counts.jf")
    tool("kmc", "-k22", "-ci1", "-m2", "-t1", "-r", "-n64", reads, folder / "kmc", folder)
    tool("kmc_dump", folder / "kmc", folder / "kmc.txt")
    return folder


@pytest.mark.parametrize("name", ["jellyfish.fa", "jellyfish.txt", "kmc.txt"])
def test_dumps_of_real_counters(dumps, name):
    solid = {kmer for kmer, _ in graph_of(READS[:300], 22, min_count=2)}
    assert labels(dumps / name, "--min-count", 2, "--ranks", 2) == table_of(
        (canonical(kmer[:-1]), canonical(kmer[1:])) for kmer in solid)
    assert labels(dumps / name, "--min-count", 2, "-k", 22) == table_of(overlaps_among(solid))
    assert "-k may be 21" in refusal(dumps / name, "--format", "kmer-counts", "-k", 5)


def test_real_bcalm_finds_the_same_components():
    reads = [read.upper() for read in READS[:300]]
    tool("bcalm", "-in", write("reads.fa", fasta(reads)), "-kmer-size", 21, "-abundance-min", 2,
         "-nb-cores", 1, "-max-memory", 200, "-verbose", 0)
    of_kmers = dict(row.split() for row in labels("reads.fa", "-k", 21, "--links", "overlap",
                                                  "--min-count", 2).splitlines())
    of_unitigs = dict(row.split() for row in labels("reads.unitigs.fa").splitlines())
    lines = Path("reads.unitigs.fa").read_text().splitlines()
    matches = {(of_unitigs[header[1:].split()[0]], of_kmers[min(bases[:21], twin(bases[:21]))])
               for header, bases in zip(lines[::2], lines[1::2])}
    assert len(matches) == len(set(of_kmers.values())) == len(set(of_unitigs.values())) > 10
