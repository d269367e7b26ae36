"""NumPy's arrays and Graph500's packed edges, in every command that takes inputs."""
import struct

import numpy
import pytest
from support import (SPILLING, labels, random_edges, refusal, run, skerry, summary_of, table_of,
                     write)


def saved(values, name="edges.npy"):
    numpy.save(name, values)
    return name


def test_arrays_as_numpy_saves_them():
    edges = random_edges(30000)
    first, second = numpy.split(numpy.array(edges, dtype="u8"), 2)
    inputs = [saved(first), saved(numpy.ascontiguousarray(second.T.astype(">u8")), "wide.npy"),
              saved(numpy.zeros((0, 2), "i4"), "empty.npy")]
    assert labels(*inputs, "--strict", *SPILLING) == table_of(edges)
    assert skerry("verify", "labels.tsv", *inputs).returncode == 0
    assert summary_of("plan", *inputs)["edges"] == pytest.approx(len(edges), rel=0.1)
    (preview,) = summary_of("info", "wide.npy", "--preview")["files"]
    assert (preview["format"], preview["edges"][0]) == ("npy", [str(end) for end in second[0]])


def test_late_negative_id_makes_names():
    edges = [(i, i + 1) for i in range(0, 2000, 2)] + [(-5, 7)]
    assert labels(saved(edges)) == table_of([(str(a), str(b)) for a, b in edges])
    assert 'edges.npy: row 1001: "-5" is not an integer id' in refusal(
        "edges.npy", "--ids", "numbers")


def test_padding_is_a_warning_or_a_missing_value():
    saved([[1, -1], [2, -1], [3, 4]])
    assert "--missing -1" in run("edges.npy")["warnings"][0]
    listed = saved([4, 9], "listed.npy")
    assert labels("edges.npy", "--missing", "-1", "--vertices", listed, "--strict") == table_of(
        [(1, 1), (2, 2), (3, 4), (9, 9)])


def test_array_is_not_taken_for_something_else():
    run(saved([[1, 2], [2, 3], [4, 5]]), "-o", "result.h5")
    assert "NumPy" in run("edges.npy", "--format", "u64")["warnings"][0]
    assert "NumPy" in refusal("edges.npy", "--format", "metis")
    assert "holds a table and no reads" in refusal("edges.npy", "--format", "reads", "-k", 21)
    summary_of("extract", "result.h5", "edges.npy", "--largest", "-o", "part.tsv")
    assert labels("part.tsv") == table_of([(1, 2), (2, 3)])


def test_packed_edges_are_read_and_extracted():
    edges = [(2**46 + i, 2**46 + i + 1) for i in range(20000)] + [(1, 2**33)]
    packed = [struct.pack("<IIHH", a % 2**32, b % 2**32, a >> 32, b >> 32) for a, b in edges]
    given = [write("edges.bin", b"".join(packed)), "--format", "graph500"]
    assert run(*given, "-o", "result.h5", *SPILLING)["largest"] == 20001
    summary_of("extract", "result.h5", *given, "--largest", "-o", "part.bin")
    assert open("part.bin", "rb").read() == b"".join(packed[:-1])
