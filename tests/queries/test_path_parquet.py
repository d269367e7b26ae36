"""path names the rows of Parquet, as test_path.py checks it for other inputs."""
import pytest
from parquet import needs_library, saved
from support import run, words
from test_path import farthest, find


@needs_library
@pytest.mark.parametrize("third, is_weight", [("i / 4", True), ("[i]", False)])
def test_parquet_has_records_beside_rows_without_an_edge(third, is_weight):
    table = saved(f"SELECT i AS src, CASE WHEN i % 7 > 0 THEN i // 2 END AS dst, {third} "
                  "AS other FROM range(20000) t(i)", options="FORMAT PARQUET, ROW_GROUP_SIZE 2048")
    run(table, "-o", "result.h5")
    edges = [(i, i // 2) for i in range(20000) if i % 7]
    for step in find(*farthest(edges, 16384), table, "--ranks", 2)["steps"]:
        row = step["record"] - 1
        assert step["ends"] == set(words(row, row // 2))
        assert step["weight"] == (row / 4 if is_weight else None)
