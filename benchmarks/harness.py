"""Makes graphs, runs programs on them, and checks what comes out."""
import json
import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Optional, TypeVar

from digest import Digest, digest_pairs, digest_result

Summary = dict[str, Any]
T = TypeVar("T")


class Failure(Exception):
    """A program failed, passed its cap or gave a wrong answer, so its figures mean nothing."""


def require(condition: bool, message: str) -> None:
    if not condition:
        raise Failure(message)


def median(runs: Iterable[Summary], key: str = "wall_seconds") -> float:
    return statistics.median(float(run[key]) for run in runs)


def most(runs: Iterable[Summary], key: str) -> float:
    return max(float(run[key]) for run in runs)


@dataclass
class Graph:
    """A file of u64 pairs, and the digest of its labels once the union-find has run."""
    path: Path
    dense: bool = False
    truth: Optional[Digest] = None

    @property
    def edges(self) -> int:
        return self.path.stat().st_size // 16

    @property
    def input(self) -> list[str]:
        return [str(self.path), "--format", "u64"]


@dataclass
class Bench:
    build: Path
    work: Path  # empty at first, and removed afterwards
    quick: bool
    fixed_rounds: Optional[int]
    peers: dict[str, str]

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def rounds(self, full: int) -> int:
        return self.fixed_rounds or self.size(full, 1)

    def program(self, name: str) -> Path:
        return self.build / "bin" / name

    @property
    def result(self) -> Path:
        return self.work / "result.h5"

    def call(self, *words: Any, output: Optional[Path] = None) -> str:
        """Runs a program in the work folder. Returns what it printed, unless that has a file."""
        with open(output or os.devnull, "wb") as file:
            done = subprocess.run([str(word) for word in words], cwd=self.work, text=True,
                                  stdin=subprocess.DEVNULL, stderr=subprocess.PIPE,
                                  stdout=file if output else subprocess.PIPE, errors="replace")
        require(done.returncode == 0, f"{' '.join(map(str, words))}: status {done.returncode}\n"
                f"{done.stderr[-2000:]}{(done.stdout or '')[-500:]}")
        return done.stdout or ""

    def timed(self, *words: Any, output: Optional[Path] = None) -> Summary:
        """The wall time and the peak RSS of a whole process, and `printed`. GNU time starts it,
        since a child of this process would inherit its peak."""
        usage = self.work / "usage"
        if not self.quick:
            os.sync()
        began = time.monotonic()
        printed = self.call("/usr/bin/time", "-f", "%M", "-o", usage, *words, output=output)
        return {"wall_seconds": time.monotonic() - began, "printed": printed,
                "peak_rss_bytes": int(usage.read_text()) << 10}

    def skerry(self, *words: Any, memory: str = "256M", ranks: int = 2) -> Summary:
        """Runs a job, and holds it to its cap."""
        run = self.timed(self.program("skerry"), *words, "--json", "--progress", "none",
                         "--scratch", ".", "--memory", memory, "--ranks", ranks)
        run |= json.loads(run["printed"])
        require(run["peak_rss_bytes"] <= run["memory_bytes"],
                f"{words}: {run['peak_rss_bytes']} bytes were resident, which is over {memory}")
        return run

    def inspect(self, path: Path, *words: Any) -> Summary:
        figures: Summary = json.loads(self.call(self.program("skerry"), "inspect", path, *words,
                                                "--json"))
        return figures

    def stream(self, name: str, program: str, *words: Any) -> Path:
        self.call(self.program(program), *words, output=self.work / name)
        return self.work / name

    def shape(self, shape: str, edges: float) -> Graph:
        """A graph of skerry-graph. It takes the place of the one before."""
        return Graph(self.stream("graph.u64", "skerry-graph", shape, int(edges), "u64"),
                     dense=shape == "ordered-path")

    def generate(self, recipe: str, name: str = "graph.u64") -> Graph:
        """A graph of `skerry generate`."""
        self.skerry("generate", *recipe.split(), "-o", name, memory="2G", ranks=self.size(2, 1))
        return Graph(self.work / name, dense=not recipe.startswith("debruijn"))

    def union_find(self, graph: Graph) -> Summary:
        """Runs skerry-rem. Its first labels of a graph are the truth for all later runs."""
        labels = self.work / "labels.u64"
        run = self.timed(self.program("skerry-rem"), "dense" if graph.dense else "sparse",
                         graph.path, labels)
        digest = digest_pairs(labels)
        labels.unlink()
        graph.truth = graph.truth or digest
        require(digest == graph.truth, "the union-find's labels differ from its first")
        return run

    def check(self, graph: Graph, digest: Digest, who: str) -> None:
        if not graph.truth:
            self.union_find(graph)
        require(digest == graph.truth, f"the labels of {who} differ from the union-find's")

    def label(self, graph: Graph, *options: Any, source: Optional[Path] = None,
              memory: str = "256M", ranks: int = 2) -> Summary:
        """Runs skerry on a graph, or on `source` if that is the same graph in another format, and
        checks every row of the result."""
        self.result.unlink(missing_ok=True)
        inputs = [str(source)] if source else graph.input
        run = self.skerry("run", *inputs, "-o", self.result, *options, memory=memory, ranks=ranks)
        self.check(graph, digest_result(self.result), f"skerry {options}")
        return run

    def verify(self, *inputs: Any, memory: str = "2G") -> Summary:
        """Checks the result where the union-find cannot read the input, or cannot hold it."""
        return self.skerry("verify", self.result, *inputs, memory=memory)
