"""Strings, negative integers and DataFrames go in, and the same ids and types come out."""
import os
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from python_module import skerry
from support import DATA, as_text, export, labels_of, random_edges, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")

ODD_NAMES = ["source", "target", "#", "# a", "%", "7", "007", "7.0", "-7", "1e3", "NA", "nan",
             "None", "\\N", "*", "Total", "---", "(3 rows)", '"', '""', '"a"', "'a'", "a", " a",
             "a ", " ", ",", ";", "|", "a,b", "\\", "\\t", "ACGT", ">a", "\ufeffa", "\u2028",
             "\x85", "\x7f", "é", "e\u0301", "\uffff", "\U0001f600", '"' * 8192]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(skerry.edges, "BLOCK_EDGES", 3)


def rows_of(result):
    return list(result.to_pandas().itertuples(index=False, name=None))


def assert_labels(result, edges):
    labels = labels_of(edges)
    assert rows_of(result) == sorted(labels.items())
    assert result.components_of(edges).tolist() == [[labels[a], labels[b]] for a, b in edges]


@pytest.mark.parametrize("edges", [
    [(name, name) for name in ODD_NAMES],
    list(zip(ODD_NAMES[::2], ODD_NAMES[1::2])),
    [("7", "007"), ("10", "9")], [("ACG", "CGT")], [(",", ";")]], ids=range(5))
def test_strings_are_taken_as_they_are_whatever_they_look_like(edges):
    assert_labels(skerry.connected_components(edges), edges)


def test_strings_on_two_ranks_give_a_file_of_names():
    rng = random.Random(1)
    names = ["".join(rng.choices("\"', #\\0é", k=rng.randint(1, 6))) for _ in range(6000)]
    edges = list(zip(names[::2], names[1::2]))
    result = skerry.connected_components(np.array(edges), ranks=2, output="out.h5")
    assert_labels(result, edges)
    assert result.components_of(names).dtype == np.array(edges).dtype
    assert_labels(skerry.open_result("out.h5"), edges)
    assert export("out.h5") == as_text(rows_of(result))


@pytest.mark.parametrize("name", ["", "a\tb", "a\n", "\r", "a\0", "\udcff"], ids=ascii)
def test_a_string_that_cannot_be_a_name_is_refused(name):
    with pytest.raises(ValueError, match="cannot be an id") as error:
        skerry.connected_components([("a", "b")] * 4 + [("c", name)])
    assert repr(name) in str(error.value) and os.listdir() == []


@pytest.mark.parametrize("name, cause", [("#N/A", "spreadsheet"), ("é" * 4097, "8192")],
                         ids=["formula", "long"])
def test_the_command_refuses_the_other_strings(name, cause):
    with pytest.raises(skerry.SkerryError, match=cause):
        skerry.connected_components([(name, "a")])


@pytest.mark.parametrize("dtype", ["i1", ">i4", "i8"])
def test_the_label_of_signed_integers_is_the_smallest_by_value(dtype):
    limits = np.iinfo(dtype)
    edges = [(0, 1), (2, 3), (4, 5), (limits.max, limits.min), (-1, 1), (-10, -9)]
    edges += [(a + limits.min, b + limits.min) for a, b in random_edges(20, limits.bits)]
    labels = labels_of(edges)
    result = skerry.connected_components(np.array(edges, dtype))
    assert_labels(result, edges)
    assert {*result.to_pandas().dtypes, result.components_of([0]).dtype} == {np.dtype(dtype[-2:])}

    assert list(zip(result.vertices.tolist(), result.labels.tolist())) == sorted(labels.items())
    assert [result.label_of(vertex) for vertex in labels] == list(labels.values())
    assert np.array_equal(result.components[:],
                          np.unique(list(labels.values()), return_counts=True))
    assert result.names_of([-10]) == ["-10"]
    with pytest.raises(KeyError):
        result.components_of(np.array([-1]).astype(np.uint64))


@pytest.mark.parametrize("ids, option", [
    ((-1, 2), "output"), ((-1, 2), "keep"), ((-1, 2), "vertices"), (("a", "b"), "vertices"),
    (("a", "b"), "columns"), (("a", "b"), "bipartite")])
def test_options_that_would_show_or_read_other_ids_are_refused(ids, option):
    with pytest.raises(ValueError, match=f"^{option} "):
        skerry.connected_components([ids], **{option: "value"})
    assert os.listdir() == []


def test_ids_from_a_further_input_are_not_cut_to_the_type_of_the_array():
    result = skerry.connected_components(np.int8([[1, 2]]), vertices=write("list", "1\n300\n"))
    assert rows_of(result) == [(1, 1), (2, 1), (300, 300)]


def test_only_vertices_have_labels():
    top = (1 << 64) - 1
    result = skerry.connected_components([(top, top - 2), (3, 5)])
    assert result.components_of([top, 5]).tolist() == [top - 2, 3]
    assert result.components_of(np.int8([5])).dtype == np.uint64
    assert result.components_of([]).shape == (0,)
    for absent in [0, 4, -1, top - 1, top + 1]:
        with pytest.raises(KeyError, match=f"^{absent}$"):
            result.components_of([3, absent])
    for wrong in [["3"], [3.0], [3, None], [True]]:
        with pytest.raises(TypeError):
            result.components_of(wrong)


@pytest.mark.parametrize("dtype, ids", [
    (object, "abcde"), ("string", "abcde"), (pd.CategoricalDtype([*"edcbaz"]), "abcde"),
    (object, [-2, -1, 0, 1, 2**62 + 1]), ("Int64", [-2, -1, 0, 1, 2**62 + 1]),
    ("UInt64", [0, 1, 2, 3, 2**64 - 1]), ("float64", [-2, -1, 0, 1, 2**53 - 1]),
    (pd.CategoricalDtype([2**62 + 1, 3, 2, 1, 0]), [0, 1, 2, 3, 2**62 + 1])], ids=str)
def test_columns_keep_their_type_and_a_missing_value_is_no_vertex(dtype, ids):
    def column(*values):
        return pd.Series(values, dtype=object).astype(dtype)

    a, b, c, d, e = ids
    frame = pd.DataFrame({"x": column(b, None, c, None, d), "y": column(a, None, None, e, b),
                          "weight": 0.5}).set_axis([9, 9, 7, 0, 1])
    result = skerry.connected_components(frame)
    expected = pd.DataFrame({"vertex": column(*ids), "label": column(a, a, c, a, e)})
    assert_frame_equal(result.to_pandas(), expected, check_exact=True)
    labels = result.components_of(frame["y"])
    assert labels.dtype == frame["y"].dtype and labels.index.equals(frame.index)
    assert labels.isna().tolist() == [False, True, True, False, False]
    assert labels.dropna().tolist() == [a, e, a]


def test_columns_are_chosen_by_name_and_may_differ_in_type():
    large = 2**62 + 1
    frame = pd.DataFrame({"when": pd.to_datetime(["2020", "2021"]), 0: [large, 5], "to": [None, 4],
                          "p": pd.Categorical(["b", "c"]), "q": pd.Categorical(["a", "b"])})
    result = skerry.connected_components(frame, columns=[0, "to"])
    assert rows_of(result) == [(4, 4), (5, 4), (large, large)]
    assert_series_equal(result.components_of(pd.Series([None, large], dtype="Int64")),
                        pd.Series([pd.NA, large], dtype="Int64", name="label"), check_exact=True)
    table = skerry.connected_components(frame, columns="p,q").to_pandas()
    assert table.label.dtype == "category" and list(table.vertex == table.label) == [1, 0, 0]
    frame.to_csv("table.csv", index=False)
    with pytest.warns(UserWarning, match="header"):
        assert rows_of(skerry.connected_components("table.csv", columns=("p", "q"))) == [
            ("a", "a"), ("b", "a"), ("c", "a")]


@pytest.mark.parametrize("first, columns, error", [
    (["1"], None, TypeError), ([0.5], None, TypeError), ([2.0**53], None, TypeError),
    (np.float32([2**24]), None, TypeError), ([np.inf], None, TypeError), ([True], None, TypeError),
    (pd.to_datetime(["2020"]), None, TypeError), (np.uint64([2**63]), None, ValueError),
    ([1], ["x"], ValueError), ([1], ["x", "z"], KeyError)])
def test_columns_that_are_not_exactly_ids_are_refused(first, columns, error):
    with pytest.raises(error):
        skerry.connected_components(pd.DataFrame({"x": first, "y": [-1]}), columns=columns)


def test_a_frame_of_missing_values_is_an_empty_graph():
    frame = pd.DataFrame([[None, None]], dtype="string")
    result = skerry.connected_components(frame)
    assert rows_of(result) == [] and result.to_pandas().label.dtype == "string"
    assert result.components_of(frame[0]).isna().tolist() == [True]
    with pytest.raises(KeyError):
        result.components_of(["a"])


@pytest.mark.parametrize("path", sorted(DATA.glob("result-v*.h5")), ids=lambda path: path.name)
def test_a_stored_result_gives_the_ids_that_export_prints(path):
    result = skerry.open_result(path)
    assert as_text(rows_of(result)) == export(path)
    table = result.to_pandas()[::-1]
    assert_series_equal(result.components_of(table.vertex), table.label)


def test_all_but_to_pandas_works_without_pandas():
    code = ("import sys; sys.modules['pandas'] = None; import skerry; "
            "print(*skerry.connected_components([('b', 'a')]).components_of(['b']))")
    assert subprocess.check_output([sys.executable, "-c", code]) == b"a\n"
