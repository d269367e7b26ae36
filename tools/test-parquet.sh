#!/usr/bin/env bash
# Runs the tests of Parquet with conda-forge's libduckdb, in its oldest version that skerry takes
# and in its newest. It needs micromamba, and the build of tools/test.sh, which has no such library.
#
# usage: tools/test-parquet.sh
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v micromamba >/dev/null; then
    echo "This test installs its libraries with micromamba, which is not on the PATH" >&2
    exit 1
fi
for package in libduckdb-devel=0.10.3 libduckdb; do
    prefix=$PWD/build-duckdb/${package%%=*}
    [[ -d $prefix/conda-meta ]] ||
        micromamba create --quiet --yes --prefix "$prefix" --override-channels \
            --channel conda-forge "$package"
    test -f "$prefix/lib/libduckdb.so"
    SKERRY_DUCKDB=$prefix/lib/libduckdb.so \
        ctest --test-dir build --output-on-failure --no-tests=error -R parquet
done
cc -fsyntax-only -include build-duckdb/libduckdb-devel/include/duckdb.h formats/binary/duckdb_api.h
