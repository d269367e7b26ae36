"""Writes and reads Parquet through the libduckdb that SKERRY_DUCKDB names."""
import csv
import os
import subprocess
import sys

import pytest

LIBRARY = os.environ.get("SKERRY_DUCKDB", "none")
needs_library = pytest.mark.skipif(LIBRARY in ("", "none"), reason="tools/test-parquet.sh runs it")

# It runs in a process of its own, since NumPy may have loaded an older libstdc++ into this one.
CLIENT = """
import ctypes, sys
library = ctypes.CDLL(sys.argv[1])
library.duckdb_result_error.restype = ctypes.c_char_p
database, connection, result = ctypes.c_void_p(), ctypes.c_void_p(), (ctypes.c_void_p * 6)()
assert library.duckdb_open(None, ctypes.byref(database)) == 0
assert library.duckdb_connect(database, ctypes.byref(connection)) == 0
if library.duckdb_query(connection, sys.stdin.buffer.read(), result):
    sys.exit(library.duckdb_result_error(result))
"""


def execute(statement):
    subprocess.run([sys.executable, "-I", "-S", "-c", CLIENT, LIBRARY], input=statement.encode(),
                   check=True)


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
