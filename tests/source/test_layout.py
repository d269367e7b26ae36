"""The source keeps to the layers that doc/design.md describes."""
import graphlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]

# A folder may include only itself and those before it. Each folder of lib names the headers that
# formats and tools may include.
LAYERS = {
    "lib/include": ["skerry.h"],
    "lib/base": ["base.h", "checksum.h"],
    "lib/comm": ["comm.h", "exchange.h"],
    "lib/store": ["h5.h", "scratch.h"],
    "lib/sort": ["sort.h"],
    "lib/sort/keys": ["entry_sort.h"],
    "lib/graph": ["rules.h", "degrees.h"],
    "lib/debruijn": [],
    "lib/search": ["search.h"],
    "lib/generate": ["generator.h", "recipe.h"],
    "lib/verify": ["verifier.h", "counter_example.h"],
    "lib/contract": [],
    "lib/observe": ["observer.h", "statistics.h"],
    "lib/labels": [],
    "lib/sv": [],
    "lib/pass": [],
    "lib/array": [],
    "lib/migrate": [],
    "lib/job": ["batch.h", "graph.h"],
    "lib/forecast": ["forecast.h", "profile.h"],
    "formats/stream": [],
    "formats/alignments": [],
    "formats/table": [],
    "formats/parse": [],
    "formats/binary": [],
    "formats/file": [],
    "formats/result": [],
    "formats/graph": [],
    "formats/kept": [],
    "formats/input": [],
    "tools/cli": [],
    "tools/verify": [],
    "tools/path": [],
    "tools/extract": [],
    "tools/page": [],
    "tools/inspect": [],
    "tools/sweep": [],
    "tools/commands": [],
}
INDEPENDENT = [{"lib/sv", "lib/array"}]
MOST_FILES = 36


def sources():
    return [path.relative_to(ROOT) for top in ("lib", "formats", "tools")
            for path in sorted((ROOT / top).rglob("*.[ch]"))]


def includes():
    """Pairs of a source and a header of the project. Only generated files are left out."""
    pairs = [(source, Path("lib/include/skerry.h" if name == "skerry.h" else name))
             for source in sources()
             for name in re.findall(r'^#include "(.*\.h)"', (ROOT / source).read_text(), re.M)]
    assert len(pairs) > len(sources())
    return pairs


def test_every_source_lies_in_a_layer():
    assert {str(source.parent) for source in sources()} == set(LAYERS)


def test_includes_point_to_earlier_layers():
    order = list(LAYERS)
    assert [f"{source} includes {header}" for source, header in includes()
            if order.index(str(header.parent)) > order.index(str(source.parent))
            or {str(source.parent), str(header.parent)} in INDEPENDENT] == []


def test_the_library_is_used_through_its_offered_headers():
    assert all(len(offered) <= 2 for offered in LAYERS.values())
    assert [f"{source} includes {header}" for source, header in includes()
            if source.parts[0] != "lib" and header.parts[0] == "lib"
            and header.name not in LAYERS[str(header.parent)]] == []


def test_no_modules_include_each_other():
    """A module is a header together with the source of the same name."""
    needs = defaultdict(set)
    for source, header in includes():
        if source.with_suffix("") != header.with_suffix(""):
            needs[source.with_suffix("")].add(header.with_suffix(""))
    graphlib.TopologicalSorter(needs).prepare()


def test_no_folder_is_crowded():
    folders = [folder for top in ("lib", "formats", "tools", "tests", "benchmarks", "doc")
               for folder in [ROOT / top, *(ROOT / top).rglob("*")]
               if folder.is_dir() and folder.name != "__pycache__"]
    assert [folder for folder in folders
            if sum(path.is_file() for path in folder.iterdir()) > MOST_FILES] == []
