#!/usr/bin/env bash
# Installs what is missing, builds skerry and runs its tests.
#
# usage: tools/test.sh [CTEST OPTION...]
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh libcmocka-dev python3-pytest python3-h5py python3-xxhash hdf5-tools \
    hdf5-filter-plugin python3-scipy python3-pandas g++ man-db iproute2 chromium time zstd lz4 bzip2 xz-utils \
    kmc samtools jellyfish bcalm bandage plfit gasic-examples megahit python3-igraph libstxxl-dev
ctest --test-dir build --output-on-failure --no-tests=error "$@"
