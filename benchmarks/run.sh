#!/usr/bin/env bash
# Installs what is missing, builds skerry, and runs the benchmarks. They print their figures, and
# write the headline ones into README.md and doc/performance.md.
#
# usage: benchmarks/run.sh [PART...] [OPTION...]    --help lists them
set -euo pipefail
here=$(dirname "$0")

"$here/../tools/setup.sh" g++ libstxxl-dev python3-h5py python3-scipy python3-igraph chromium time kmc
PYTHONDONTWRITEBYTECODE=1 exec /usr/bin/python3 "$here/all.py" "$@"
