#!/usr/bin/env bash
# Installs what is missing, builds skerry and labels a graph. The result is build/result.h5.
#
# usage: tools/label.sh [INPUT... [OPTION...]]    as for skerry run
#
# Without arguments it makes a graph that does not fit in the memory it then allows.
set -euo pipefail
build=$(cd "$(dirname "$0")/.." && pwd)/build

"$(dirname "$0")/setup.sh" >&2
if (($# == 0)); then
    echo "Making a graph of 12 million edges, to be labelled in 128 MiB" >&2
    trap 'rm -f "$build/example.u64"' EXIT
    "$build/bin/skerry-graph" contigs 12e6 u64 >"$build/example.u64"
    set -- "$build/example.u64" --format u64 --memory 128M
fi
"$build/bin/skerry" run -o "$build/result.h5" "$@"
