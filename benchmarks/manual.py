"""Prints the figures of the benchmarks, and writes the headline ones into the manual.

A block of figures stands between `<!-- figures: NAME -->` and `<!-- end -->` in one of PAGES.
"""
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence, Union

from harness import Failure
from machine import describe

Row = Sequence[Any]

PAGES = ["README.md", "doc/performance.md"]


@dataclass
class Target:
    title: str  # completes "The target for ..."
    measured: float
    limit: float
    is_floor: bool = False
    style: str = ".2f"

    @property
    def met(self) -> bool:
        return self.measured >= self.limit if self.is_floor else self.measured <= self.limit

    @property
    def bound(self) -> str:
        return f"{'at least' if self.is_floor else 'at most'} {self.limit:g}"

    @property
    def verdict(self) -> str:
        return "met" if self.met else "**missed**"

    def cell(self) -> str:
        return f"{self.measured:{self.style}} ({self.bound}: {self.verdict})"

    def sentence(self) -> str:
        return (f"The target for {self.title} is {self.bound}, and is {self.verdict} at "
                f"{self.measured:{self.style}}.")


Piece = Union[str, list[Target]]  # a paragraph, a table, a picture, or targets to judge


def table(heads: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in [heads, *rows]]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def count(number: float) -> str:
    for unit, name in [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")]:
        if number >= unit * 0.9995:
            return f"{number / unit:.3g} {name}"
    return f"{number:,.0f}"


def mib(size: float) -> str:
    return f"{size / 2**20:,.0f}"


def gb(size: float) -> str:
    return f"{size / 1e9:.1f}"


def taking(rounds: int) -> str:
    return "Times are of single runs." if rounds == 1 else f"Times are medians of {rounds} runs."


class Manual:
    def __init__(self, root: Path, build: Path, disk: Path) -> None:
        self.root = root
        self.machine = describe(build, disk)
        self.command = ""  # of the part that runs
        self.missed: list[str] = []

    def chart(self, name: str, title: str, svg: str) -> str:
        (self.root / "doc" / f"{name}.svg").write_text(svg)
        return f"![{title}]({name}.svg)"

    def judge(self, target: Target) -> Target:
        """Records a miss, for the exit status."""
        if not target.met:
            self.missed.append(f"{target.title}: {target.measured:{target.style}}, and the target "
                               f"is {target.bound}")
        return target

    def render(self, piece: Piece) -> str:
        if not isinstance(piece, str):
            piece = " ".join(self.judge(target).sentence() for target in piece)
        if piece.startswith(("|", "!", "    ")):
            return piece
        return textwrap.fill(" ".join(piece.split()), 100, break_on_hyphens=False)

    def show(self, *pieces: Piece) -> str:
        """Prints figures as Markdown, and returns that text."""
        text = "\n\n".join(map(self.render, pieces))
        print(text, end="\n\n", flush=True)
        return text

    def write(self, name: str, *pieces: Piece) -> None:
        """Prints figures and then writes them, so that they outlive a page without its markers."""
        self.replace_block(name, self.show(*pieces))
        self.replace_block("hardware", self.render(self.machine))

    def report(self, name: str, *pieces: Piece) -> None:
        """Writes figures under the command that measured them."""
        self.write(name, f"    {self.command}", *pieces)

    def replace_block(self, name: str, text: str) -> None:
        start, end = f"<!-- figures: {name} -->\n", "<!-- end -->"
        for page in (self.root / path for path in PAGES):
            found = re.search(f"{start}.*?{end}", old := page.read_text("utf-8"), re.DOTALL)
            if found:
                page.write_text(f"{old[:found.start()]}{start}\n{text}\n\n{end}{old[found.end():]}",
                                "utf-8")
                return
        raise Failure(f"the marker {start.strip()} is missing from {' and '.join(PAGES)} under "
                      f"{self.root}")
