"""run and extract find mates by one rule, and never against their names."""
import os
from pathlib import Path

import h5py
import pytest
from kmers import fastq, graph_of, simulate_reads
from support import labels, refusal, run, summary_of, table_of, write

READS = simulate_reads(120, 60)
LINKING = ["-k", 21, "--link-mates"]
STYLES = {"slash": "frag{spot}/{mate}", "sra": "SRR9.{spot}.{mate} {spot} length=60",
          "casava": "M1:7:FC:1:11:{spot}:9 {mate}:N:0:1", "alike": "frag{spot}"}


def reads_file(path, style, numbers):
    """Read 2i is the first mate of fragment i."""
    names = [STYLES.get(style, style).format(spot=i // 2, mate=i % 2 + 1) for i in numbers]
    return write(path, fastq([READS[i] for i in numbers], names))


def wanted(numbers):
    reads = [read if i in numbers else "" for i, read in enumerate(READS)]
    return table_of(graph_of(reads, 21, mates=True))


def headers(path):
    return Path(path).read_text().splitlines()[::4]


@pytest.mark.parametrize("style", STYLES)
def test_pairs_survivors_and_lone_reads_go_together(style):
    files = {"a_1": range(0, 40, 2), "a_2": range(1, 40, 2), "u_1": range(40, 50, 2),
             "u_2": range(51, 60, 2), "both": [i for i in range(60, 120) if i % 7 != 4]}
    paths = [reads_file(path, style, numbers) for path, numbers in files.items()]
    assert labels(*paths, *LINKING, "--strict", "--ranks", 2) == wanted(
        {i for numbers in files.values() for i in numbers})


def test_extract_keeps_sra_mates_together_among_lone_reads():
    numbers = [i for i in range(120) if i % 7]
    run(reads_file("reads", "sra", numbers), "-k", 21, "-o", "result.h5")
    summary = summary_of("extract", "result.h5", "reads", "--bins", 5, "-o", "bins")
    assert (summary["records"], summary["warnings"]) == (len(numbers), [])
    spots = [{name.split(".")[1] for name in headers(path)} for path in Path("bins").glob("[bu]*")]
    assert sum(map(len, spots)) == len(set().union(*spots)) == len({i // 2 for i in numbers})


def test_extract_pairs_as_the_run_did():
    paths = [write(name, fastq(READS[start:start + 60], [f"{name}{i}x" for i in range(60)]))
             for name, start in [("a", 0), ("b", 60)]]
    for options, pairing, first in [(["--interleaved"], b"interleaved", "out"),
                                    ([], b"files", "out_1")]:
        summary = run(*paths, *LINKING, *options, "-o", "result.h5")
        assert len(summary["warnings"]) == (not options)
        with h5py.File("result.h5") as file:
            assert os.fsencode(file.attrs["pairing"]) == pairing
        summary_of("extract", "result.h5", *paths, "--min-size", 1, "-o", "out")
        kept = headers(first)
        assert len(kept) >= 50 and (len(kept) > 60) == bool(options)


@pytest.mark.parametrize("style, files, cause", [
    ("slash", [range(0, 40, 2)], "have no mates"),
    ("SRR9.{spot}{mate}", [range(40)], "have no mates"),
    ("casava", [range(0, 40, 2), range(41, 80, 2)], "have no mates"),
    ("slash", [range(0, 40, 2), range(3, 40, 2)], "out of step"),
    ("sra", [range(0, 40, 2), range(40, 80, 2), range(1, 40, 2), range(41, 80, 2)],
     "one after the other"),
    ("casava", [range(40, 80), [*range(0, 40, 2), *range(1, 40, 2)]], "not next to its mate")])
def test_reads_are_never_paired_against_their_names(style, files, cause):
    paths = [reads_file(f"reads{i}", style, numbers) for i, numbers in enumerate(files)]
    assert cause in refusal(*paths, *LINKING, last=True)


def test_extract_warns_of_mates_that_lie_apart():
    path = reads_file("reads", "slash", [*range(0, 40, 2), *range(1, 40, 2)])
    run(path, "-k", 21, "-o", "result.h5")
    arguments = ["extract", "result.h5", path, "--largest", "-o", "out"]
    (warning,) = summary_of(*arguments)["warnings"]
    assert "not next to its mate" in warning and "--unpaired" in warning
    assert summary_of(*arguments, "--unpaired")["warnings"] == []
