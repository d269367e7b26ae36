#!/usr/bin/env bash
# Runs the main job outside the checkout: from the .deb, and from the last commit, which CMake and
# pip fetch through a git URL. The command, the Python module and the library must label a graph
# that spills, alike and within the cap.
#
# usage: tools/test-packages.sh
#
# The .deb is installed on overlays that only this script sees. Without the right to mount those,
# it is unpacked into a folder instead.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
readonly EDGES=6e6 CAP_MIB=160

fail() {
    echo "test-packages: $*" >&2
    exit 1
}

overlay_system() {
    local folder
    mkdir -p layers && mount -t tmpfs layers layers || return
    for folder in /usr /etc /var/cache /var/lib /var/log; do
        local layer=$PWD/layers$folder
        mkdir -p "$layer"/{upper,work} &&
            mount -t overlay -o "lowerdir=$folder,upperdir=$layer/upper,workdir=$layer/work" \
                overlay "$folder" || return
    done
}

# usage: check_cost SPILLED_BYTES PEAK_RSS_BYTES
check_cost() {
    echo "spilled $(($1 >> 20)) MiB; peak RSS $(($2 >> 20)) MiB of $CAP_MIB"
    (($1 > 0 && $2 > 0 && $2 <= CAP_MIB << 20)) || fail "the job must spill, and keep the cap"
}

# A machine that has built skerry has its libraries anyway, so a run would not miss one.
check_dependencies() {
    local depends needed owners
    depends=$(dpkg-deb --field ./*.deb Depends)
    echo "Depends: $depends"
    for needed in $(objdump -p "$1/bin/skerry" | awk '$1 == "NEEDED" { print "*/" $2 }') \
        $(skerry --version | sed -n 's/^launcher: //p'); do
        owners=$(dpkg-query --search "$needed" | sed 's/[:,].*//')
        grep -qxF "$owners" <<<"${depends//[ ,]/$'\n'}" || fail "no dependency provides $needed"
    done
}

# usage: run_main_job PYTHON    with the command on the path; leaves its result in result.h5
run_main_job() {
    local cost
    skerry run graph.u64 --format u64 -o result.h5 --memory "${CAP_MIB}M" --ranks 2 --json \
        --progress none >summary.json
    cost=$("$1" - "$CAP_MIB" "$(skerry --version | head -n 1)" <<'END'
import json, sys, skerry
assert sys.argv[2] == f"skerry {skerry.__version__}"
result = skerry.connected_components("graph.u64", f"{sys.argv[1]}M", 2, format="u64")
assert result.to_pandas().equals(skerry.open_result("result.h5").to_pandas())
assert skerry.connected_components([("b", "a"), ("c", "d")]).components_of(["b"]) == ["a"]
for summary in json.load(open("summary.json")), result.summary:
    print(summary["spilled_bytes"], summary["peak_rss_bytes"])
END
    )
    while read -r spilled peak; do check_cost "$spilled" "$peak"; done <<<"$cost"
}

# usage: use_package PREFIX
use_package() {
    [[ $(command -v skerry) -ef $1/bin/skerry ]] || fail "another skerry is on the path"
    check_dependencies "$1"
    run_main_job /usr/bin/python3
    skerry verify result.h5 graph.u64 --format u64 --memory 512M --progress none
    skerry export result.h5 >labels.tsv
    man --where skerry skerry-run
    pkg-config --modversion skerry
    cmake -S "$1/share/doc/skerry/examples" -B found -G Ninja --log-level=WARNING
    cmake --build found
    found/label-edges /dev/null 0 empty
}

install_and_use() {
    overlay_system
    dpkg --install ./*.deb
    use_package /usr
    dpkg --purge skerry
    [[ -z $(find layers/usr/upper -name '*skerry*' ! -type c) ]] || fail "purging left files"
}

unpack_and_use() {
    local prefix=$PWD/unpacked/usr
    echo "Overlays cannot be mounted here, so the .deb is only unpacked"
    dpkg-deb --extract ./*.deb unpacked
    PATH=$prefix/bin:$PATH PYTHONPATH=$prefix/lib/python3/dist-packages MANPATH=$prefix/share/man \
        PKG_CONFIG_PATH=$(find "$prefix" -name pkgconfig) CMAKE_PREFIX_PATH=$prefix \
        use_package "$prefix"
}

fetch_and_use() {
    cp -r "$source/doc/examples" consumer
    cmake -S consumer -B fetched -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
        -DSKERRY_GIT_URL="file://$source" -DSKERRY_GIT_TAG="$(git -C "$source" rev-parse HEAD)"
    cmake --build fetched
    "$(sed -n 's/^MPIEXEC_EXECUTABLE:FILEPATH=//p' fetched/CMakeCache.txt)" -n 2 \
        fetched/label-edges graph.u64 "$CAP_MIB" fetched/out >figures </dev/null
    # shellcheck disable=SC2046 # two numbers
    check_cost $(awk '/_bytes/ { print $2 }' figures)
    cat fetched/out.{0,1} | cmp - labels.tsv
}

# The command comes from the clone that CMake has made. pip asks no registry: it builds with Debian's
# setuptools, and cannot tell that Debian's h5py is there, which has another name.
install_from_git_and_use() {
    cmake -S consumer -B fetched --log-level=WARNING -DSKERRY_COMMAND=ON -DSKERRY_INSTALL=ON
    cmake --build fetched
    cmake --install fetched --prefix "$PWD/prefix" >/dev/null
    /usr/bin/python3 -m venv --system-site-packages --without-pip venv
    venv/bin/python -m pip install --no-cache-dir --no-index --no-deps --no-build-isolation \
        "git+file://$source@$(git -C "$source" rev-parse HEAD)#subdirectory=tools/python"
    compgen -G 'venv/lib/*/site-packages/skerry/py.typed' || fail "pip left out py.typed"
    rm result.h5
    PATH=$PWD/prefix/bin:$PATH run_main_job venv/bin/python
    prefix/bin/skerry export result.h5 | cmp - labels.tsv
}

"$source/tools/setup.sh" dpkg-dev file git man-db python3-{h5py,xxhash,pandas} \
    python3-{pip,setuptools,venv,wheel}
work=$(mktemp -d "${TMPDIR:-/var/tmp}/packages.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
export TMPDIR=$work OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
unset PYTHONPATH PYTHONDONTWRITEBYTECODE SKERRY_COMMAND

cpack --config "$source/build/CPackConfig.cmake" -B "$work"
rm -r _CPack_Packages
"$source/build/bin/skerry-graph" contigs "$EDGES" u64 >graph.u64

# usage: in_own_mounts FUNCTION
in_own_mounts() {
    unshare --mount --propagation private bash -euo pipefail -c \
        "$(declare -f; declare -p CAP_MIB); $1"
}
if in_own_mounts overlay_system 2>/dev/null; then
    in_own_mounts install_and_use
else
    unpack_and_use
fi
fetch_and_use
install_from_git_and_use
echo "The .deb and the git URL gave the same $(wc -l <labels.tsv) labels"
