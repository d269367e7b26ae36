#!/usr/bin/env bash
# Builds skerry with Open MPI, into build-openmpi/, and runs the tests that depend most on the MPI:
# the exchange, agreement on failure, the launcher, signals and MPI-IO.
#
# usage: tools/test-openmpi.sh [CTEST OPTION...]    -R . runs every test
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh openmpi-bin libopenmpi-dev libhdf5-openmpi-dev libcmocka-dev python3-pytest \
    python3-h5py python3-xxhash hdf5-tools hdf5-filter-plugin
cmake -S . -B build-openmpi -G Ninja -DSKERRY_MPI=openmpi --log-level=WARNING
cmake --build build-openmpi

(($# > 0)) || set -- -R 'parallel/(labels/3|sorter/4|failures/2)|command/(hints|jobs|results)'
ctest --test-dir build-openmpi --output-on-failure --no-tests=error "$@"
