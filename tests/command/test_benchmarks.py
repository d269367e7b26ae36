"""The benchmarks at their quick scale: they check labels, and print or write every figure."""
import re
import struct
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import BIN, labels_of, random_edges, words, write

SOURCE = Path(__file__).parents[2]
FIGURES = re.compile(r"(<!-- figures: (\S+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
REM = BIN / "skerry-rem"

needs_cap = pytest.mark.skipif(
    "SKERRY_SANITIZE:BOOL=ON" in (BIN.parent / "CMakeCache.txt").read_text(),
    reason="the sanitizers' own memory would pass the cap")


def pages(root):
    return {page.name: page.read_text("utf-8") for page in Path(root).glob("doc/*.md")} | {
        "README.md": Path(root, "README.md").read_text("utf-8")}


def blank_manual():
    Path("manual/doc").mkdir(parents=True)
    for name, text in pages(SOURCE).items():
        write(f"manual/{'doc/' * (name != 'README.md')}{name}", FIGURES.sub(r"\1\4", text))
    return pages("manual")


def benchmark(*arguments):
    return subprocess.run(words(sys.executable, SOURCE / "benchmarks/all.py", "--quick", "--build",
                                BIN.parent, "--manual", "manual", *arguments),
                          capture_output=True, text=True, timeout=600)


@needs_cap
def test_every_figure_and_chart_is_written_and_nothing_else_changes():
    blank = blank_manual()
    done = benchmark("--peer", f"again={REM} sparse {{edges}} {{labels}}")
    assert done.returncode == 0, done.stderr
    written = pages("manual")
    assert {name: FIGURES.sub(r"\1\4", text) for name, text in written.items()} == blank
    figures = {found[2]: found[3] for name in ["README.md", "performance.md"]
               for found in FIGURES.finditer(written[name])}
    assert [name for name, text in figures.items() if not re.search(r"\d", text)] == []
    assert all(f"| {name} |" in figures["peers"] for name in ["SciPy", "igraph", "again"])
    assert "".join(written.values()).count(figures["hardware"]) == 1
    assert "| `matching` |" in done.stdout and "| `matching` |" not in written["performance.md"]

    pictures = {name for text in written.values()
                for name in re.findall(r"!\[.*?\]\((?:doc/)?(.*?)\)", text)}
    assert {path.name for path in Path("manual/doc").iterdir()} - set(written) <= pictures
    assert len(ElementTree.parse("manual/doc/race.svg").getroot()) > 5
    assert Path("manual/doc/inspect.png").read_bytes().startswith(b"\x89PNG")
    assert [path.name for path in Path().iterdir()] == ["manual"]


@needs_cap
def test_the_race_alone_writes_the_headline_with_the_figures_from_the_disk():
    blank = blank_manual()
    done = benchmark("race")
    assert done.returncode == 0, done.stderr
    written = pages("manual")
    assert {name for name in blank if written[name] != blank[name]} == {"README.md",
                                                                        "performance.md"}
    row = re.search(r"\| contigs, scratch on disk \|.*?\| (\S+) s,.* (\S+) \| (\d+) \|\n",
                    written["performance.md"])
    seconds, peak_bytes, written_bytes = row.groups()
    assert 0 < float(peak_bytes) <= float(written_bytes) + 0.5  # which is rounded
    headline = " ".join(written["README.md"].split())
    assert "while the page cache holds its scratch" in headline
    assert f"{seconds} seconds from the disk" in headline
    assert f"writes {written_bytes} bytes an edge" in headline


@needs_cap
@pytest.mark.parametrize("damage", ["truncate -s -16 {labels}",
                                    "printf wrong | dd of={labels} bs=1 seek=8 conv=notrunc"])
def test_a_wrong_label_fails_the_part_and_writes_nothing(damage):
    blank = blank_manual()
    done = benchmark("peers", "--peer", f"sloppy={REM} sparse {{edges}} {{labels}} && {damage}")
    assert done.returncode == 1 and "the labels of sloppy differ" in done.stderr
    assert pages("manual") == blank


@needs_cap
def test_a_lost_marker_is_an_error_and_the_figures_are_still_printed():
    blank_manual()
    write("manual/doc/performance.md", "# Performance\n")
    done = benchmark("ranks")
    assert done.returncode == 1 and "<!-- figures: ranks -->" in done.stderr
    assert "The target for the speedup" in done.stdout


@pytest.mark.parametrize("kind, edges", [
    ("sparse", lambda: []),
    ("sparse", lambda: random_edges(40_000) + [(0, 2**64 - 1), (7, 7)]),
    ("sparse", lambda: [(2 * i, 2 * i + 1) for i in range(200_000)]),  # the table has to grow
    ("dense", lambda: random_edges(40_000, bits=20) + [(0, 5), (2**21, 2**21)])])
def test_the_union_find_gives_the_true_labels(kind, edges):
    edges = edges()
    write("edges", b"".join(struct.pack("<QQ", *edge) for edge in edges))
    subprocess.run([REM, kind, "edges", "labels"], check=True)
    rows = sorted(struct.iter_unpack("<QQ", Path("labels").read_bytes()))
    assert rows == list(labels_of(edges).items())
