"""convert and extract write GFA whose overlaps are true, and which has the graph's components."""
import gzip
import os
import random
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from kmers import canonical, fasta, graph_of, runs_of, simulate_reads, twin
from support import (DATA, PATIENCE_SECONDS, SPILLING, convert, labels, labels_of, run, skerry,
                     summary_of, write)

OTHER = {"+": "-", "-": "+"}


def one_way(link):
    a, from_strand, b, to_strand = link
    return min(link, (b, OTHER[to_strand], a, OTHER[from_strand]))


def strand(sequence, sign):
    return sequence.upper() if sign == "+" else twin(sequence.upper())


def read_gfa(path):
    """The sequence of each segment, and the overlap of each link, which must be true."""
    content = Path(path).read_bytes()
    header, *lines = (gzip.decompress(content) if path.endswith(".gz") else content).splitlines()
    assert header == b"H\tVN:Z:1.0"
    segments, links = {}, {}
    for kind, *fields in (line.decode().split("\t") for line in lines):
        if kind == "S":
            assert not links and fields[0] not in segments
            assert fields[2:3] in ([], [f"LN:i:{len(fields[1])}"])
            segments[fields[0]] = fields[1]
            continue
        a, from_strand, b, to_strand, overlap = fields
        assert kind == "L" and {a, b} <= segments.keys() and one_way(tuple(fields[:4])) not in links
        links[one_way(tuple(fields[:4]))] = overlap
        if overlap != "*":
            length = int(overlap.removesuffix("M"))
            assert strand(segments[a], from_strand)[-length:] == strand(
                segments[b], to_strand)[:length]
    return segments, links


def assembly(count, overlap):
    """Segments that start and end in shared junctions, and all the links that those make."""
    rng = random.Random(count)

    def bases(length):
        return "".join(rng.choices("ACGT", k=length))

    junctions = [bases(overlap) for _ in range(count * 3 // 2)]
    ends = [[strand(rng.choice(junctions), rng.choice("+-")) for _ in "ab"] for _ in range(count)]
    ends += [[junctions[0]] * 2, [junctions[1], twin(junctions[1])]]  # a circle and a hairpin
    segments = {str(i): first + bases(rng.choice([1, 9, 300, 9000 if i % 50 == 0 else 40])) + last
                for i, (first, last) in enumerate(ends)}
    starts = {}
    for name, sequence in segments.items():
        for sign in "+-":
            starts.setdefault(strand(sequence, sign)[:overlap], []).append((name, sign))
    return segments, {(name, sign): starts.get(strand(sequence, sign)[-overlap:], [])
                      for name, sequence in segments.items() for sign in "+-"}


def unitigs(segments, nexts, prefix=""):
    return fasta(segments.values(), [
        f"{prefix}{name} LN:i:{len(sequence)} km:f:2.5"
        + "".join(f" L:{sign}:{other}:{to}" for sign in "+-" for other, to in nexts[name, sign])
        for name, sequence in segments.items()])


def fastg(segments, nexts, prefix):
    """Every seventh segment has only its reversed record."""
    def spelt(name, sign):
        return prefix + name + "'" * (sign == "-")

    records = [(name, sign) for name, sign in nexts if sign == "-" or int(name) % 7]
    return fasta([strand(segments[name], sign) for name, sign in records], [
        (spelt(*end) + ":" + ",".join(spelt(*other) for other in nexts[end])).rstrip(":") + ";"
        for end in records])


def links_of(nexts, prefix=""):
    return {one_way((prefix + name, sign, prefix + other, to))
            for (name, sign), others in nexts.items() for other, to in others}


def bandage(path):
    done = subprocess.run(["Bandage", "info", path], capture_output=True, text=True, check=True,
                          timeout=PATIENCE_SECONDS,
                          env={**os.environ, "QT_QPA_PLATFORM": "offscreen", "LD_PRELOAD": "",
                               "HOME": os.getcwd()})
    return {key: value.strip() for key, value in
            (line.split(":") for line in done.stdout.splitlines())}


def refusal(*arguments, status=2):
    before = sorted(os.listdir())
    done = skerry(*arguments, "--progress", "none")
    assert (done.returncode, sorted(os.listdir())) == (status, before), done.stderr
    return done.stderr


@pytest.mark.parametrize("form, prefix, overlap, k", [
    (unitigs, "", 20, 21), (unitigs, "SRR" + "1" * 150 + "_", 254, 255), (fastg, "EDGE_", 55, 55)],
    ids=["bcalm", "logan", "fastg"])
def test_assembly_graphs_keep_sequences_strands_and_components(form, prefix, overlap, k):
    segments, nexts = assembly(1500, overlap)
    write("in", form(segments, nexts, prefix))
    if form is fastg:  # some links are listed only in records that are left out
        nexts = {end: others for end, others in nexts.items() if end[1] == "-" or int(end[0]) % 7}
    summary = convert("in", "-o", "one.gfa", "--ranks", 1)
    assert (summary["format"], summary["warnings"]) == ("gfa", [])
    links = dict.fromkeys(links_of(nexts, prefix), f"{overlap}M")
    assert read_gfa("one.gfa") == ({prefix + name: segments[name] for name in segments}, links)
    convert("in", "-o", "three.gfa.gz", "-k", k, "--ranks", 3, "--buffer", "64K")
    assert gzip.decompress(Path("three.gfa.gz").read_bytes()) == Path("one.gfa").read_bytes()
    text = labels("in")
    assert labels("three.gfa.gz") == text

    shown = bandage("one.gfa")
    assert [int(shown[key]) for key in [
        "Node count", "Edge count", "Smallest edge overlap (bp)", "Largest edge overlap (bp)",
        "Total length (bp)", "Connected components"]] == [
        len(segments), len(links), overlap, overlap, sum(map(len, segments.values())),
        len(set(text.split()[1::2]))]
    assert shown["Median depth"] == ("1" if form is fastg else "2.5")


@pytest.mark.parametrize("form, prefix", [(unitigs, ""), (fastg, "EDGE_")])
def test_extract_writes_its_segments_and_the_links_among_them(form, prefix):
    run(write("in", form(*assembly(900, 30), prefix)), "-o", "result.h5")
    convert("in", "-o", "all.gfa")
    segments, links = read_gfa("all.gfa")
    components = labels_of([(a, b) for a, _, b, _ in links] + [(name, name) for name in segments])
    sizes = Counter(components.values())
    centre = max(sizes, key=sizes.get)
    near = {centre} | {end for a, _, b, _ in links if centre in (a, b) for end in (a, b)}
    assert len(near) < sizes[centre]
    for choice, wanted in [(["--min-size", 3], {s for s in segments if sizes[components[s]] >= 3}),
                           (["--around", centre], near)]:
        summary = summary_of("extract", "result.h5", "in", *choice, "-o", "out.gfa.gz", *SPILLING)
        assert summary["warnings"] == [] and read_gfa("out.gfa.gz") == (
            {name: segments[name] for name in wanted},
            {link: "30M" for link in links if wanted.issuperset(link[::2])})


@pytest.mark.parametrize("k", [15, 40])
def test_extract_writes_the_kmers_of_reads(k):
    reads = simulate_reads(60, 70)
    run(write("reads", fasta(reads)), "-k", k, "--min-count", 2, "-o", "result.h5")
    wanted = labels_of(graph_of(reads, k, min_count=2))
    label = max(wanted.values())
    summary_of("extract", "result.h5", "reads", "--component", label, "-o", "out.gfa", *SPILLING)
    assert set(read_gfa("out.gfa")[0]) == {kmer for kmer in wanted if wanted[kmer] == label}
    assert run("out.gfa")["components"] == 1


def test_unitigs_of_bcalm_overlap_as_it_says():
    write("reads.fa", fasta(simulate_reads(300, 70)))
    subprocess.run(["bcalm", "-in", "reads.fa", "-kmer-size", "15", "-abundance-min", "1",
                    "-nb-cores", "1"], check=True, capture_output=True, timeout=PATIENCE_SECONDS)
    convert("reads.unitigs.fa", "--to", "gfa", "-o", "out")
    assert set(read_gfa("out")[1].values()) == {"14M"}


def test_untrue_links_get_a_star_and_a_warning():
    write("in", ">0 L:+:1:+ L:-:2:+\nttgACCA\n>1 L:+:2:- L:+:7:+\nACCAGGT\n>2 L:+:3:+\nCCACCT\n"
                ">3 L:+:4:+\nACCTG\n>4\nCCTGA\n>5 L:+:0:+\nCTTGA\n")
    warnings = convert("in", "--vertices", write("more", "9\n"), "-o", "out.gfa")["warnings"]
    segments, links = read_gfa("out.gfa")
    assert (segments["0"], segments["7"], segments["9"]) == ("ttgACCA", "*", "*")
    assert sorted(links.values()) == ["*"] * 2 + ["4M"] * 5
    assert any(warning.startswith("2 of the 7 links") for warning in warnings)
    assert "the segments overlap by 4" in refusal("convert", "in", "-k", 4, "-o", "x.gfa")
    assert "no common overlap" in refusal("convert", DATA / "formats/graph.fastg", "--strict",
                                          "-o", "x.gfa", status=1)


@pytest.mark.parametrize("k, source, options", [
    (6, "edges", SPILLING), (5, "vertices", []), (33, "edges", SPILLING),
    (5, "edges", ["--no-canonical"])])
def test_kmers_are_segments(k, source, options):
    name = str if "--no-canonical" in options else canonical
    reads = simulate_reads(12 if k < 9 else 200, 70) + ["ACACACACAC" * 5, "A" * 50, "AATT" * 12]
    dumped = {kmer for read in reads for kmers in runs_of(read, k + (source == "edges"), name)
              for kmer in kmers}
    write("dump", "".join(f"{kmer}\t2\n" for kmer in sorted(dumped)))
    convert("dump", "-k", k, "-o", "out.gfa", *options)
    segments, links = read_gfa("out.gfa")
    wanted = labels_of(graph_of(dumped, k, "reads" if source == "edges" else "overlap", name=name))
    assert segments == {kmer: kmer for kmer in wanted} and set(links.values()) == {f"{k - 1}M"}
    assert labels("out.gfa") == "".join(f"{kmer}\t{label}\n" for kmer, label in wanted.items())
    spelt = {name(strand(a, first) + strand(b, second)[-1]) if first == "+" or name is canonical
             else b + a[-1] for a, first, b, second in links}
    assert source == "vertices" or dumped <= spelt
    assert int(bandage("out.gfa")["Connected components"]) == len(set(wanted.values()))


def test_mates_are_linked_without_an_overlap():
    write("pairs.fa", fasta(["AAACC", "GGATG"], ["x/1", "x/2"]))
    convert("pairs.fa", "-k", 5, "--link-mates", "-o", "graph.h5")
    assert convert("graph.h5", "-o", "out.gfa")["warnings"]
    assert read_gfa("out.gfa")[1] == {("AAACC", "+", "CATCC", "+"): "*"}


@pytest.mark.parametrize("arguments, status, cause", [
    (["formats/LastGraph", "x.gfa"], 2, "is a Velvet LastGraph; let the name end in"),
    (["formats/graph1.gfa", "x.gfa"], 2, "extract copies from GFA"),
    (["graph-v1-numbers.h5", "x.gfa"], 2, "has no sequences; give the unitigs"),
    (["formats/unitigs.fa", "x.gfa.xz"], 2, "gzip only"),
    (["formats/unitigs.fa", "x.gfa", "--to", "csv"], 2, "cannot be written as GFA")])
def test_other_graphs_are_refused(arguments, status, cause):
    source, *rest = arguments
    assert cause in refusal("convert", DATA / source, "-o", *rest, status=status)


def test_markup_in_a_sequence_is_refused():
    write("in", ">a;\nAC\nNN[2:gap]GT\n")
    assert "in:3: a sequence in GFA has only" in refusal("convert", "in", "-o", "x.gfa", status=1)
