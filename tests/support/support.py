"""Runs the built command, and knows the right answers."""
import json
import os
import random
import subprocess
import time
from pathlib import Path

BIN = Path(os.environ.get("SKERRY_BIN", Path(__file__).parents[2] / "build/bin"))
SKERRY = BIN / "skerry"
MPIEXEC = os.environ.get("SKERRY_MPIEXEC", "mpiexec")
DATA = Path(__file__).parents[1] / "data"
PATIENCE_SECONDS = 120  # only a hang takes this long
SPILLING = ["--ranks", 2, "--buffer", "64K"]


def words(*arguments):
    return [str(argument) for argument in arguments]


def preloading(name, **variables):
    """The environment, with a library of tests/preload and the variables that steer it."""
    library = BIN.absolute().parent / f"tests/preload/{name}.so"
    assert library.exists(), f"build the target preload_{name}"
    return {**os.environ, "LD_PRELOAD": f"{library} {os.environ.get('LD_PRELOAD', '')}",
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
            **{f"SKERRY_TEST_{key.upper()}": str(value) for key, value in variables.items()}}


def skerry(*arguments, launcher=(), **options):
    return subprocess.run(words(*launcher, SKERRY, *arguments), stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, errors="replace",
                          timeout=PATIENCE_SECONDS, **options)


def summary_of(command, *arguments, **options):
    done = skerry(command, *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def run(*arguments, **options):
    """Returns the summary of a run that must succeed."""
    return summary_of("run", *arguments, **options)


def convert(*arguments):
    return summary_of("convert", *arguments)


def labels(*arguments, **options):
    """Returns the text of the labels of a run that must succeed."""
    run(*arguments, "-o", "labels.tsv", **options)
    return Path("labels.tsv").read_text()


def refusal(*arguments, status=1, last=False, **options):
    """Returns the one message of a run that must fail; with `last`, notes may come first."""
    done = skerry("run", "--progress", "none", *arguments, **options)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    (message,) = done.stderr.splitlines()[-last:]
    return message


def export(result):
    done = skerry("export", result)
    assert done.returncode == 0, done.stderr
    return done.stdout


def labels_of(edges):
    parents = {}

    def root(vertex):
        while parents.setdefault(vertex, vertex) != vertex:
            parents[vertex] = parents[parents[vertex]]
            vertex = parents[vertex]
        return vertex

    for edge in edges:
        low, high = sorted(map(root, edge))
        parents[high] = low
    return {vertex: root(vertex) for vertex in sorted(parents)}


def as_text(pairs):
    return "".join(f"{first}\t{second}\n" for first, second in pairs)


def table_of(edges):
    return as_text(labels_of(edges).items())


def random_edges(count, bits=64):
    rng = random.Random(count)
    ids = [rng.getrandbits(rng.randint(bits // 4, bits)) for _ in range(count * 3 // 2)]
    return [(rng.choice(ids), rng.choice(ids)) for _ in range(count)]


def random_names(count):
    """Of many lengths, with long beginnings in common, and some the start of others."""
    rng = random.Random(count)
    starts = ["", "n", "sample_0001_", "ü", "https://example.org/" + "deep/" * 30]
    return [rng.choice(starts) + "".join(rng.choices("bdfz_0", k=rng.randint(0, 14))) + "x"
            for _ in range(count)]


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def generate(shape, edges):
    """Returns the arguments that name the graph."""
    with open("graph.u64", "wb") as file:
        subprocess.run(words(BIN / "skerry-graph", shape, edges, "u64"), stdout=file, check=True)
    return ["graph.u64", "--format", "u64"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return outcome


def status_of(pid):
    """The fields of /proc/PID/status; none if the process has ended."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return {}
    fields = {key: value.strip() for key, value in (line.split(":", 1) for line in lines)}
    return {} if fields["State"][0] in "ZX" else fields


def children(pid):
    try:
        lists = [task.read_text() for task in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return []
    return [int(child) for child in " ".join(lists).split()]


def descendants(pid):
    own = children(pid)
    return own + [further for child in own for further in descendants(child)]


def ranks_under(pid):
    return [child for child in descendants(pid) if status_of(child).get("Name") == "skerry"]
