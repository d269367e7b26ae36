#!/usr/bin/env bash
# Installs the Debian packages that are missing, and builds skerry into build/.
#
# usage: tools/setup.sh [PACKAGE...]    with any further packages that the caller needs
set -euo pipefail

packages=(gcc libc6-dev cmake ninja-build pkg-config mpich libmpich-dev libhdf5-mpich-dev
    liblz4-dev libxxhash-dev libisal-dev libzstd-dev libbz2-dev liblzma-dev libhts-dev "$@")

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_missing() {
    local package missing=()
    for package in "${packages[@]}"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    echo "Installing ${missing[*]}"
    as_root apt-get -qq update
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=120 install --no-install-recommends "${missing[@]}"
}

if command -v apt-get >/dev/null; then
    install_missing
else
    echo "This is not Debian, so these or their like must be installed already: ${packages[*]}"
fi
cd "$(dirname "$0")/.."
cmake -S . -B build -G Ninja --log-level=WARNING
cmake --build build
