"""Writes and reads Parquet through the libduckdb that SKERRY_DUCKDB names."""
import csv
import ctypes
import functools
import os

import pytest

LIBRARY = os.environ.get("SKERRY_DUCKDB", "none")
needs_library = pytest.mark.skipif(LIBRARY in ("", "none"), reason="tools/test-parquet.sh runs it")


@functools.cache
def connect():
    library = ctypes.CDLL(LIBRARY)
    library.duckdb_result_error.restype = ctypes.c_char_p
    database, connection = ctypes.c_void_p(), ctypes.c_void_p()
    assert library.duckdb_open(None, ctypes.byref(database)) == 0
    assert library.duckdb_connect(database, ctypes.byref(connection)) == 0
    return library, connection


def execute(statement):
    library, connection = connect()
    result = (ctypes.c_void_p * 6)()
    failed = library.duckdb_query(connection, statement.encode(), result)
    assert not failed, library.duckdb_result_error(result)
    library.duckdb_destroy_result(result)


def saved(query, name="edges.parquet", options="FORMAT PARQUET"):
    execute(f"COPY ({query}) TO '{os.path.abspath(name)}' ({options})")
    return name


def rows_of(query):
    """With the header, and as text."""
    with open(saved(query, "rows.csv", "FORMAT CSV, HEADER"), newline="") as file:
        return list(csv.reader(file))


def table_in(name):
    """The types of the columns, and the rows with the header."""
    source = f"read_parquet('{os.path.abspath(name)}')"
    (_, types) = rows_of(f"SELECT typeof(COLUMNS(*)) FROM {source} LIMIT 1")
    return types, rows_of(f"SELECT * FROM {source}")
