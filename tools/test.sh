#!/usr/bin/env bash
# Installs what is missing, builds skerry and runs its tests.
#
# usage: tools/test.sh [CTEST OPTION...]
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh libcmocka-dev python3-pytest python3-h5py python3-xxhash hdf5-tools \
    python3-scipy g++ man-db \
    hdf5-filter-plugin kmc jellyfish bcalm zstd lz4 bzip2 xz-utils iproute2 plfit chromium time
ctest --test-dir build --output-on-failure --no-tests=error "$@"
