"""The Python module on the folders of `skerry run --keep`."""
import os
import shutil
from collections import Counter

import numpy as np
import pytest

from python_module import flip_a_bit, skerry
from support import DATA, as_text, generate, labels_of, random_edges, random_names, run, write


def test_iterations_lead_to_the_labels_and_match_their_figures():
    edges = random_edges(6000)
    result = skerry.connected_components(edges, ranks=2, algorithm="sv", keep="kept")
    kept = skerry.open_kept("kept")
    assert list(kept) == list(range(1, result.summary["iterations"] + 1)) and len(kept) > 2
    assert kept.attributes["finished"] == 1 and 0 not in kept

    labels = labels_of(edges)
    for number, iteration in kept.items():
        vertices, partitions = iteration.rows[:]
        assert vertices.tolist() == list(labels)
        assert [labels[partition] for partition in partitions.tolist()] == list(labels.values())
        names, sizes, _ = iteration.partitions[:]
        assert dict(zip(names.tolist(), sizes.tolist())) == Counter(partitions.tolist())
        tuples = sum(len(r) for r, _, _ in iteration.tuples.blocks())
        assert tuples == kept.iterations["live_tuples"][number - 1]
        assert iteration.rows.find(vertices[-1]) == (vertices[-1], partitions[-1])
    assert np.array_equal(partitions, result.labels) and iteration.partitions[:][2].all()


def test_names_and_kmers_are_formatted_as_in_the_result():
    names = random_names(400)
    write("names.tsv", as_text(zip(names[::2], names[1::2])))
    for path, options in [(DATA / "formats/reads.fa", {"k": 5}), ("names.tsv", {})]:
        shutil.rmtree("kept", ignore_errors=True)
        result = skerry.connected_components(path, algorithm="sv", keep="kept", **options)
        kept = skerry.open_kept("kept")
        assert kept.names_of(kept[1].rows[:][0]) == result.names_of(result.vertices) != []
    flip_a_bit("kept/names.h5", "names", 0)
    assert kept.names_of([1]) == result.names_of([1])
    with pytest.raises(skerry.DamagedFileError, match="checksum"):
        kept.names_of([0])


def test_only_what_is_asked_for_is_read_and_damage_is_refused():
    graph = generate("contigs", 10_000)
    for folder in ["kept", "other"]:
        run(*graph, "--algorithm", "sv", "--keep", folder)
    flip_a_bit("kept/iteration-1.h5", "tuples/q", 0)
    os.replace("other/iteration-2.h5", "kept/iteration-2.h5")
    shutil.copy("kept/iteration-1.h5", "kept/iteration-3.h5")

    kept = skerry.open_kept("kept")
    assert len(kept[1].tuples[-10:][2]) == 10
    for read, cause in [(lambda: kept[1].tuples[:1], "checksum"), (lambda: kept[2], "another job"),
                        (lambda: kept[3], "another iteration")]:
        with pytest.raises(skerry.DamagedFileError, match=cause):
            read()
    with pytest.raises(FileNotFoundError):
        skerry.open_kept(".")


def test_the_released_version_opens():
    kept = skerry.open_kept(DATA / "kept-v1")
    assert list(kept) == [1, 3]
    for number, iteration in kept.items():
        names = kept.names_of(iteration.rows[:][0])
        assert len(set(names)) == kept.attributes["vertices"] == iteration.partitions[:][1].sum()
        assert len(iteration.tuples[:][0]) == kept.iterations["live_tuples"][number - 1]
