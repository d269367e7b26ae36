#!/usr/bin/env bash
# Builds skerry with conda-forge's HDF5 on MPICH 5, given only CMAKE_PREFIX_PATH, as at a site with
# libraries of its own. Then runs the tests that depend most on HDF5 and MPI. It needs micromamba.
#
# usage: tools/test-conda.sh [HDF5 VERSION [CTEST OPTION...]]
#
# The version is 2 by default, or 1.14; the build goes to build-conda-VERSION/. With options for
# CTest, everything is built, and -R . runs every test.
set -euo pipefail
cd "$(dirname "$0")/.."

version=${1:-2}
build=build-conda-$version
prefix=$PWD/$build/prefix
if ! command -v micromamba >/dev/null; then
    echo "This test installs its libraries with micromamba, which is not on the PATH" >&2
    exit 1
fi
tools/setup.sh libcmocka-dev python3-pytest python3-h5py python3-xxhash hdf5-tools hdf5-filter-plugin zstd
[[ -d $prefix/conda-meta ]] ||
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
        "hdf5=$version.*=mpi_mpich_*" mpich=5 lz4-c xxhash isa-l zstd bzip2 liblzma-devel

# The lighter optimisation builds sooner, and keeps the assertions.
CMAKE_BUILD_TYPE=None CFLAGS=-O1 \
    cmake -S . -B "$build" -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH="$prefix"
if (($# > 1)); then
    shift
    cmake --build "$build"
else
    cmake --build "$build" --target skerry_command test_store test_sorter tests/preload/all \
        skerry-graph
    set -- -R 'unit/store$|parallel/sorter/4|command/(convert_resume|faults|results)$|schedulers/'
fi

libraries=$("$build/bin/skerry" --version)
echo "$libraries"
if [[ $libraries != *"MPICH 5."*"HDF5: $version."*"launcher: $prefix/"* ]]; then
    echo "skerry was not built with the libraries in $prefix" >&2
    exit 1
fi
ctest --test-dir "$build" --output-on-failure --no-tests=error "$@"
