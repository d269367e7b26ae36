#!/bin/sh
# Writes a man page for skerry and for each of its commands, from what their --help prints.
#
# usage: man-pages.sh SKERRY FOLDER
set -eu
skerry=$1
folder=$2

release=$("$skerry" --version)
release=$(printf '%s\n' "$release" | head -n 1)
overview=$("$skerry" --help)
commands=$(printf '%s\n' "$overview" | sed -n '/^Commands:$/,/^$/s/^  //p')

# page NAME PURPOSE RELATED HELP
page() {
    printf '%s\n' "$4" | awk -v name="$1" -v purpose="$2" -v related="$3" -v release="$release" \
        -f "$(dirname "$0")/man-page.awk" >"$folder/$1.1"
    gzip -9nf "$folder/$1.1"
}

mkdir -p "$folder"
rm -f "$folder"/skerry*.1.gz
printf '%s\n' "$commands" | while read -r command purpose; do
    help=$("$skerry" "$command" --help)
    page "skerry-$command" "$purpose" skerry "$help"
done
page skerry "find the connected components of graphs far larger than memory" \
    "$(printf '%s\n' "$commands" | awk '{ printf "skerry-%s ", $1 }')" "$overview"
