"""extract copies whole records, loses none, and refuses the inputs of another graph."""
import gzip
import lzma
import os
import random
import resource
import signal
import struct
from collections import Counter
from pathlib import Path

import h5py
import pytest
from batch import started, wait_for_hold
from hosts import cluster_of
from kmers import fasta, fastq, graph_of, runs_of, simulate_reads
from support import (DATA, PATIENCE_SECONDS, SPILLING, as_text, generate, labels_of, random_edges,
                     random_names, run, skerry, summary_of, write)

READS = simulate_reads(400, 70) + ["ACGT", "N" * 50, "", "NNACGTN"]


def extract(*arguments, **options):
    return summary_of("extract", "result.h5", *arguments, **options)


def solve(*arguments):
    run(*arguments, "-o", "result.h5")


def refusal(*arguments, status=1, **options):
    before = sorted(os.listdir())
    done = skerry("extract", "result.h5", *arguments, "--progress", "none", **options)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    assert sorted(os.listdir()) == before
    return done.stderr


def text_of(path):
    content = Path(path).read_bytes()
    return (gzip.decompress(content) if str(path).endswith(".gz") else content).decode()


def folder(path):
    return {name: text_of(Path(path, name)) for name in sorted(os.listdir(path))
            if name != "manifest.tsv"}


def packed(weights, bins):
    """The bin of each label, by Graham's rule."""
    loads, places = [0] * bins, {}
    for label in sorted(weights, key=lambda label: (-weights[label], label)):
        places[label] = loads.index(min(loads))
        loads[places[label]] += weights[label]
    return places


@pytest.mark.parametrize("named, options", [(False, []), (False, SPILLING), (True, SPILLING),
                                            (True, ["--ranks", 3])])
def test_edges_are_selected(named, options):
    edges = random_edges(6000) + [(2**64 - 1, 2**64 - 1), (0, 0)]
    if named:
        names = random_names(12000)
        edges = [(names[a % 12000], names[b % 12000]) for a, b in edges]
    labels = labels_of(edges)
    sizes = Counter(labels.values())
    rows = [(labels[a], f"{a}\t{b}\t{i}\n") for i, (a, b) in enumerate(edges)]
    shards = [write(f"{i}.tsv", "from\tto\tn\n" + "".join(row for _, row in rows[i:i + 2001]))
              for i in range(0, len(rows), 2001)]
    solve(*shards)

    def wanted(test):
        return "from\tto\tn\n" + "".join(row for label, row in rows if test(label))

    largest = min(sizes, key=lambda label: (-sizes[label], label))
    for selection, test in [(["--largest"], lambda label: label == largest),
                            (["--component", edges[-2][1]], lambda label: label == rows[-2][0]),
                            (["--min-size", 4], lambda label: sizes[label] >= 4)]:
        summary = extract(*shards, *selection, "-o", "out", *options)
        assert text_of("out") == wanted(test)
        assert [summary[key] for key in ["records", "extracted", "unplaced", "files"]] == [
            len(rows), wanted(test).count("\n") - 1, 0, 1]

    weights = Counter()
    for label, row in rows:
        weights[label] += len(row.encode())
    places = packed({label: weights[label] for label in weights if sizes[label] >= 3}, 11)
    extract(*shards, "--bins", 11, "--min-size", 3, "-o", "bins/", *options)
    assert folder("bins") == {f"bin-{i:02}.tsv": wanted(lambda label: places.get(label) == i)
                              for i in range(11)}


def test_hosts_take_turns_at_the_same_files():
    rows = [f"{i}\t{i + 1}\n" for i in range(1000, 2200, 2)]
    shards = [write(f"shard{i}", "".join(rows[i:i + 200])) for i in [0, 200, 400]]
    solve(*shards)
    with cluster_of(2) as cluster:
        status, _, errors = cluster.start("extract", "result.h5", *shards, "--bins", 300, "-o",
                                          "bins", ranks=[2, 1], memory=["1G"] * 2).finish()
    assert status == 0, errors
    assert list(folder("bins").values()) == [rows[i] + rows[i + 300] for i in range(300)]


def test_giant_gets_a_bin_of_its_own_and_the_rest_are_even():
    giant = as_text((i, i + 1) for i in range(10000, 13000))
    solve(write("edges", as_text((i, i + 1) for i in range(1000, 7000, 2)) + giant))
    summary = extract("edges", "--bins", 4, "-o", "bins")
    first, *others = folder("bins").values()
    assert first == giant and [text.count("\n") for text in others] == [1000] * 3
    assert (summary["fullest_bin_bytes"], summary["emptiest_bin_bytes"]) == (len(giant), 10000)
    assert text_of("bins/manifest.tsv").splitlines()[:3] == [
        "bin\trecords\tcomponents\tfiles", "bin-0\t3000\t1\tbin-0", "bin-1\t1000\t1000\tbin-1"]
    assert "one bin holds 54.5%" in summary["warnings"][0]


def test_bins_outnumber_descriptors_and_components():
    rows = [f"{i}\t{i + 1}\n" for i in range(1000, 1400, 2)]
    solve(write("edges.xz", lzma.compress(("# head\n" + "".join(rows)).encode())))
    extract("edges.xz", "--bins", 300, "-o", "bins", "--ranks", 1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert list(folder("bins").values()) == ["# head\n" + row for row in rows + [""] * 100]


@pytest.mark.parametrize("head, kept, dropped, options", [
    ("# a\r\n\r\n", "1 2 x\r\n\r\n# b\r\n2   3\r\n", "7 8\r\n", []),
    ("", "1 2\r2 3\r", "7 8\r", []),
    ("Title\nsource,target,note\n", '"a ""x""",b,"two\nlines"\nb,c,\n', 'd,e,"\nb,c\n"\n', []),
    ("% bip\n", "1 1\n1 2\n", "2 3\n", []),
    ("", "AACGT ACGTC\nACGTC CGTCA\n", "GGGGG GGGGA\n", []),
    ("", "AACGTC 2\nACGTCA 5\n", "GGGGGA 3\n", []),
    ("", ">2\nAACGTC\n>2\nACGTCA\n", ">3\nGGGGGA\n", []),
    ("", ">0 LN:i:4 L:+:1:+\nAC\nGT\n>1 LN:i:2\nAC\n", ">2 LN:i:2\nTT\n", []),
    ("", ">a:b';\nACGT\n>b;\nAC\n", ">c;\nTT\n", []),
    ("", "a\t9\t0\t9\t+\tb\t9\t0\t9\t9\t9\t60\n", "c\t9\t0\t0\t*\t*\t0\t0\t0\t0\t0\t0\n", []),
    ("", "x 1 2\nx 2 3 " + "y" * 1500000 + "\n", "x 7 8\n", ["--columns", "2,3"])],
    ids=range(11))
def test_records_keep_their_bytes(head, kept, dropped, options):
    again = dropped.replace(">2 LN", ">3 LN").replace(">c;", ">d;")  # a segment has one record
    solve(write("in", head + dropped + kept + again), *options)
    extract("in", "--largest", "-o", "out", *options)
    assert text_of("out") == head + kept
    assert sorted(os.listdir()) == ["in", "out", "result.h5"]


def test_line_endings_are_counted_across_blocks():
    rows = ["1 2" + " " * (i % 7) + "\r\n" if i % 2 else "7 7\r\n" for i in range(250000)]
    solve(write("in", "".join(rows)))
    extract("in", "--largest", "-o", "out")
    assert text_of("out") == "".join(rows[1::2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_are_joined_without_marks_or_broken_lines(encoding):
    inputs = [write("a", "é ü\nx y\nü z".encode(encoding)), write("empty", ""),
              write("b", "z w".encode(encoding))]
    solve(*inputs)
    extract(*inputs, "--largest", "-o", "out")
    assert text_of("out") == "é ü\nü z\nz w\n"


@pytest.mark.parametrize("name, code, options", [
    ("u64", "Q", []), ("u32", "I", []), ("u32", "I", ["--ids", "names"])])
def test_binary_pairs_stay_binary(name, code, options):
    rows = [struct.pack(f"<2{code}", i, i + 2 if i % 2 else i) for i in range(20000)]
    solve(write("in", gzip.compress(b"".join(rows))), "--format", name, *options)
    extract("in", "--format", name, *options, "--min-size", 2, "-o", "out")
    assert Path("out").read_bytes() == b"".join(rows[1::2])


def test_rows_that_are_no_edges_are_unplaced():
    solve(write("in", "a,b,weight\nx,y,5\ny,z,1\nz,w,7\n"), "--min-weight", 2)
    assert "in:3: the record joins two components" in refusal("in", "--largest", "-o", "out.csv")
    extract("in", "--min-weight", 2, "--component", "z", "-o", "out.csv")
    assert text_of("out.csv") == "a,b,weight\nz,w,7\n"
    assert text_of("out.unplaced.csv") == "a,b,weight\ny,z,1\n"
    solve("in")
    extract("in", "--largest", "-o", "out.csv")
    assert text_of("out.unplaced.csv") == "a,b,weight\n"


@pytest.mark.parametrize("a, b, c", [("1", "2", "3"), ("u,a", "u+b", "u-c")])
@pytest.mark.parametrize("separator, ending", [("\t", "\n"), (" ", "\r\n")])
def test_gfa_keeps_its_paths(a, b, c, separator, ending):
    long_path = ",".join([f"{c}+"] * 200000 + [f"{a}-"] * 200001)
    lines = [("", "H|VN:Z:1.1"), (1, f"P|early|{c}+|*"), (0, f"S|{a}|ACGT"), (1, f"S|{c}|*"),
             (0, f"L|{a}|+|{b}|-|0M"), (0, f"S|{b}|{'A' * 600000}"), (0, f"P|p|{a}+;{b}-|*"),
             (0, f"W|s|0|{c}|0|9|>{a}<{b}"), (1, f"W|s|0|{a}|0|9|<{c}"), (0, f"P|q|{long_path}|*"),
             (0, f"O|{c}|e9+ {b}-"), (1, f"U|{a}|e9 {c}"), (0, f"G|g|{a}+|{b}-|5|*"),
             (1, f"A|{c}|0|+|read"), (2, "U|groups|p q")]

    def text(*places):
        return "".join(line.replace("|", separator) + ending
                       for place, line in lines if place in places)

    solve(write("in.gfa", text("", 0, 1, 2)))
    extract("in.gfa", "--bins", 2, "-o", "bins")
    assert folder("bins") == {"bin-0.gfa": text("", 0), "bin-1.gfa": text("", 1),
                              "unplaced.gfa": text("", 2)}


def elect(reads, labels, k):
    votes = Counter(labels[kmer] for read in reads for kmers in runs_of(read, k) for kmer in kmers
                    if kmer in labels)
    return min(votes, key=lambda label: (-votes[label], label), default=None), len(votes)


@pytest.mark.parametrize("k, min_count, form, options", [
    (21, 1, fastq, []), (21, 2, fasta, SPILLING), (33, 2, fastq, SPILLING)])
def test_pairs_go_whole_and_in_step_to_most_of_their_kmers(k, min_count, form, options):
    labels = labels_of(graph_of(READS, k, min_count=min_count))
    pairs = list(zip(READS[::2], READS[1::2]))
    records = [[form([read], [f"p{i}/{mate + 1} note"]) for mate, read in enumerate(pair)]
               for i, pair in enumerate(pairs)]
    elected = [elect(pair, labels, k) for pair in pairs]
    assert {0, 1, 2} <= {count for _, count in elected}
    inputs = [write(f"{lane}_{mate}.fx.gz", gzip.compress(
        "".join(pair[mate] for pair in records[lane:lane + 101]).encode()))
        for lane in [0, 101] for mate in [0, 1]]
    solve(*inputs, "-k", k, "--min-count", min_count)
    summary = extract(*inputs, "--bins", 3, "-o", "bins", *options)
    files = folder("bins")
    places = {}
    for stem in ["bin-0", "bin-1", "bin-2", "unplaced"]:
        chosen = [i for i in range(len(pairs)) if f"p{i}/1 " in files[f"{stem}_1.fx.gz"]]
        for mate in [0, 1]:
            assert files.pop(f"{stem}_{mate + 1}.fx.gz") == "".join(
                records[i][mate] for i in chosen)
        places.update((i, stem) for i in chosen)
    assert not files and len(places) == len(pairs)
    homes = {(label, places[i]) for i, (label, _) in enumerate(elected)}
    assert len(homes) == len(dict(homes)) and dict(homes)[None] == "unplaced"
    assert (summary["records"], summary["unplaced"]) == (
        len(READS), 2 * elected.count((None, 0)))

    label = next(label for label, count in elected if count > 1)
    write("both", "".join(map("".join, records)))
    extract("both", "--component", label, "-o", "one.fx.gz", *options)
    for name, wanted in [("one.fx.gz", label), ("one.unplaced.fx.gz", None)]:
        assert text_of(name) == "".join(
            "".join(pair) for pair, (own, _) in zip(records, elected) if own == wanted)
    assert summary_of("info", "one.fx.gz", "-k", k)["compression"] == "BGZF"


def test_mates_are_told_from_single_reads():
    big, small = "ACGGTCATTGCAGGATCCA", "TTTTTTTTC"
    write("first", fastq([big, small], ["x.1", "y.1"]))
    write("second", fastq([small, small], ["x.2", "y.2"]))
    write("both", fastq([small, big], ["z", "z"]))
    solve("first", "second", "-k", 7)

    def names(*arguments):
        extract(*arguments, "--largest", "-o", "out.fq")
        found = {path.name: text_of(path).splitlines()[::4] for path in Path().glob("out*")}
        for name in found:
            os.remove(name)
        return {name: reads for name, reads in found.items() if "unplaced" not in name}

    assert names("first", "second") == {"out.fq": ["@x.1"]}
    assert names("first", "second", "--link-mates") == {"out_1.fq": ["@x.1"], "out_2.fq": ["@x.2"]}
    assert names("both", "--unpaired") == {"out.fq": ["@z"]}
    assert names("first", "first", "both", "second") == {
        "out_1.fq": ["@x.1"], "out_2.fq": ["@x.1"], "out_12.fq": ["@z", "@z"], "out.fq": []}
    write("short", fastq([big], ["x.1"]))
    message = refusal("first", "short", "--largest", "-o", "out")
    assert "ends before the mate" in message and "--unpaired" in message
    assert "has no reads" in refusal(write("none", ""), "first", "--link-mates", "--largest",
                                     "-o", "out")
    solve("first", "second", "-k", 7, "--link-mates")
    assert names("first", "second") == {"out_1.fq": ["@x.1", "@y.1"], "out_2.fq": ["@x.2", "@y.2"]}


def test_incompressible_records_are_compressed():
    rng = random.Random(1)
    noise = bytes(byte for byte in rng.randbytes(300000) if byte not in b"\0\r\n\"")
    solve(write("in", b"1 2\n2 3 " + noise + b"\n"), "--format", "edgelist")
    extract("in", "--format", "edgelist", "--largest", "-o", "out.gz")
    assert gzip.decompress(Path("out.gz").read_bytes()) == Path("in").read_bytes()


@pytest.mark.parametrize("content, cause", [
    ("1 2\n2 9\n", 'other:2: "9" is not a vertex of result.h5'),
    ("1 2\n\n2 5\n", "other:3: the record joins two components of result.h5"),
    ("a b\n", "its vertices are names, but those of result.h5 are integer ids"),
    ("1 2\n3\n", "other:2: expected two"), ("1,2\n", "differ from those of in"),
    ("p edge 2 1\ne 1 2\n", "can write its edges; let OUT end in .tsv")])
@pytest.mark.parametrize("ranks", [1, 2])
def test_other_edges_are_refused(content, cause, ranks):
    solve(write("in", "1 2\n5 6\n"))
    write("out", "earlier")
    assert cause in refusal("in", write("other", content), "--largest", "-o", "out",
                            "--ranks", ranks)
    assert text_of("out") == "earlier"


@pytest.mark.parametrize("k", [21, 40])
def test_other_reads_are_refused(k):
    write("reads", fastq(READS))
    other = simulate_reads(60, 70, seed=2)
    write("mixed", fastq(READS + other * 2))
    solve("reads", "-k", k, "--min-count", 2)
    assert "is not a vertex" in refusal("mixed", "--bins", 2, "-o", "bins")
    assert "none of its k-mers" in refusal(write("rare", fastq([max(other, key=len)])), "--bins", 2,
                                           "-o", "bins")
    assert "23-mers" in refusal("reads", "-k", 23, "--largest", "-o", "out")
    assert extract(write("part", fastq(READS[:99])), "--largest", "-o", "out")["absent_vertices"]
    with h5py.File("result.h5", "r+") as file:
        del file.attrs["min_count"]
    assert "options that the run had" in refusal("reads", "--largest", "-o", "out")
    assert extract("reads", "--min-count", 2, "--largest", "-o", "out")["absent_vertices"] == 0


@pytest.mark.parametrize("arguments, status, cause", [
    (["in", "-o", "out"], 2, "needs one of"), (["in", "--largest"], 2, "needs an output"),
    (["--largest", "-o", "out"], 2, "a result and its inputs"),
    (["in", "--largest", "--bins", 2, "-o", "out"], 2, "needs one of"),
    (["in", "--bins", 0, "-o", "out"], 2, "a number from 1"),
    (["in", "--largest", "-o", "out.xz"], 2, "gzip only"),
    (["in", "--component", 9, "-o", "out"], 1, '"9" is not among'),
    (["in", "--largest", "-o", "in"], 1, "would replace an input"),
    (["in", "--largest", "-o", "result.h5"], 1, "would replace an input"),
    (["in", "--largest", "-o", "no/out"], 1, "No such file"),
    (["in", "--bins", 2, "-o", "."], 1, "new or empty"),
    (["in", "--bins", 2, "-o", "in"], 1, "new or empty"),
    ([DATA / "graph-v1-numbers.h5", "--largest", "-o", "out.fa"], 2, "has only its edges"),
    (["-", "--largest", "-o", "out"], 1, "inputs are read twice"),
    ([DATA / "graph-v1-numbers.h5", "--bins", 2, "-o", "out"], 1, "HDF5 has no records")])
def test_bad_requests_are_refused(arguments, status, cause):
    solve(write("in", "1 2\n"))
    assert cause in refusal(*arguments, status=status)


def test_empty_input_gives_empty_output():
    solve(write("in", "# nothing\n"))
    assert extract("in", "--largest", "-o", "out")["records"] == 0
    extract("in", "--bins", 2, "-o", "bins")
    assert [text_of("out"), *folder("bins").values()] == ["# nothing\n"] * 3


def test_full_disk_leaves_no_output():
    solve(write("in", ("1 2 " + "x" * 1000 + "\n") * 20000))
    assert "File too large" in refusal(
        "in", "--bins", 2, "-o", "bins",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (18 << 20,) * 2))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_stopped_job_leaves_nothing_under_the_final_name(stop):
    graph = generate("matching", 200000)
    solve(*graph)
    with started("result.h5", *graph, "--bins", 50000, "-o", "bins", "--ranks", 1,
                 command="extract", hold="*bins.partial/bin-00000.u64") as job:
        wait_for_hold(job)
        job.send_signal(stop)
        assert job.wait(PATIENCE_SECONDS) == (75 if stop == signal.SIGTERM else -stop)
    assert not os.path.exists("bins") and os.path.exists("bins.partial") == (stop == signal.SIGKILL)
    extract(*graph, "--bins", 2, "-o", "bins")
    assert [os.path.getsize(path) for path in Path("bins").glob("bin-*")] == [1600000] * 2
