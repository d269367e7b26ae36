#!/usr/bin/env bash
# Builds the fuzzers, and runs each from the samples in tests/data/seeds/NAME, or else from those in
# tests/data/formats.
#
# usage: tools/fuzz.sh [LIBFUZZER OPTION...]    by default, a short run with a fixed seed
#
# What a fuzzer has learnt stays in build-fuzz/corpus, and an input that fails in build-fuzz.
set -euo pipefail
cd "$(dirname "$0")/.."
if (($# == 0)); then
    set -- -seed=1 -runs=5000
    export FEWER_RUNS=-runs=1500 # for htslib, which is slow to start on each share
fi

tools/setup.sh clang libclang-rt-dev zstd lz4 bzip2 xz-utils
cmake --preset fuzz --log-level=WARNING
cmake --build --preset fuzz
cd build-fuzz

samples=../tests/data/formats
mkdir -p corpus/auto
for compressor in gzip zstd lz4 bzip2 xz; do
    "$compressor" -1 -c <"$samples/edgelist.csv" >"corpus/auto/packed.$compressor"
done
iconv -t UTF-16 <"$samples/edgelist.csv" >corpus/auto/wide

fuzz() {
    local name=${1##*/fuzz-}
    local seeds=../tests/data/seeds/$name longest=14000
    [[ -d $seeds ]] || seeds=../tests/data/formats longest=3000
    local fewer=
    [[ $name != bam ]] || fewer=${FEWER_RUNS-}
    mkdir -p "corpus/$name"
    if "$1" -max_len="$longest" -timeout=20 -dict=../tests/fuzz/tokens.dict -artifact_prefix="$name-" \
        "${@:2}" ${fewer:+"$fewer"} "corpus/$name" "$seeds" >"$name.log" 2>&1; then
        echo "$name: $(tail -n 1 "$name.log")"
    else
        tail -n 40 "$name.log"
        return 1
    fi
}
export -f fuzz
# shellcheck disable=SC2016 # the inner shell expands it
printf '%s\n' tests/fuzz/fuzz-* | xargs -P "$(nproc)" -I {} bash -c 'fuzz "$@"' - {} "$@"
