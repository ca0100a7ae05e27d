#!/usr/bin/env bash
# windows.sh DIR PYTHON BPY SCRIPT [ARGUMENT...]: run a script under wine, in a Windows bpy that has only what Blender
# ships. For example: windows.sh build/wine 3.11 4.2.0 tools/main_job.py dist/crystfd-0.1.0-windows-x64.zip
#
# It needs Debian 12 on x86-64, and micromamba. All that it fetches goes into DIR, once. LIMIT is the seconds allowed.
set -euo pipefail

fail() { echo "$*" >&2; exit 1; }

[ $# -ge 4 ] || fail "usage: windows.sh DIR PYTHON BPY SCRIPT [ARGUMENT...]"
grep -qsx VERSION_CODENAME=bookworm /etc/os-release && [ "$(uname -m)" = x86_64 ] ||
    fail "The Windows zip is run with Debian 12's wine, and so only on Debian 12 for x86-64."
command -v micromamba >/dev/null || fail "The Windows Python comes from conda-forge. Install micromamba."
dir=$(realpath -m "$1") python=$2 bpy=$3
shift 3
mkdir -p "$dir"

fetch_seconds=300
max_kilobytes=8000000 # Of each process, so that a runaway fails and does not take the machine with it.

export WINEPREFIX=$dir/prefix WINEDEBUG=-all LANG=C.UTF-8 LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1
export WINESERVER=$dir/wine/usr/lib/wine/wineserver64 WINELOADER=$dir/wine/usr/lib/wine/wine64
# No winedbg: it would wait for ever after a crash. Python's ucrtbase: wine's own lacks cexp, which numpy calls.
export WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase=n,b"
unset DISPLAY WAYLAND_DISPLAY PYTHONHOME

# Python under wine fails if its output is a file, so it is a pipe. Wine's helpers hold that open until they are ended.
windows() {
    (
        ulimit -d $max_kilobytes
        export LD_LIBRARY_PATH=$dir/wine/usr/lib/x86_64-linux-gnu
        trap '"$WINESERVER" -k || true' EXIT # It ends the processes of this prefix alone.
        timeout --foreground --verbose --kill-after=10 "${LIMIT:-600}" "$WINELOADER" "$@" </dev/null
    ) 2>&1 | cat
}

# once FOLDER COMMAND...: the command fills the folder, unless it has done so before. It gets a second try.
once() {
    local folder=$dir/$1
    shift
    [ ! -e "$folder/complete" ] || return 0
    echo "Setting up $folder"
    for _ in 1 2; do
        rm -rf "$folder"
        "$@" "$folder" && touch "$folder/complete" && return
    done
    fail "Cannot set up $folder; the reason is above."
}

get_wine() {
    local apt=$1/apt zlib=$1/usr/x86_64-w64-mingw32/lib/zlib1.dll
    local get=(
        timeout $fetch_seconds apt-get -qq -o "Dir::State::Lists=$apt/lists" -o "Dir::Cache=$apt/cache"
        -o Debug::NoLocking=1 -o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)"
    )
    mkdir -p "$apt"/{lists/partial,cache/archives/partial}
    "${get[@]}" update || echo "Some of apt's lists could not be fetched. Trying with the rest."
    "${get[@]}" install --yes --download-only --reinstall --no-install-recommends \
        wine wine64 libwine libz-mingw-w64 || return
    printf '%s\0' "$apt"/cache/archives/*.deb | xargs -0 -I{} dpkg-deb --extract {} "$1" || return
    rm -rf "$apt"
    sed -i "s#=/usr/lib/wine#=$1/usr/lib/wine#" "$1/usr/lib/wine/wineserver" &&
        { head -c 64 "$zlib" && printf 'Wine builtin DLL' && head -c 16 /dev/zero && tail -c +97 "$zlib"; } \
            >"$1/usr/lib/x86_64-linux-gnu/wine/x86_64-windows/zlib1.dll" # As libwine's own installation does.
}

make_prefix() { LIMIT=180 windows winecfg -v win10; }

# As in Blender, the C++ runtime is where only Blender's own process looks, and the system has none.
get_python() {
    MAMBA_ROOT_PREFIX=$dir/mamba CONDA_PKGS_DIRS=$dir/mamba/pkgs timeout $fetch_seconds \
        micromamba create -qy -p "$1" --platform win-64 --override-channels -c conda-forge "python=$python" &&
        mkdir "$1/blender.crt" && mv "$1"/msvcp140*.dll "$1/blender.crt" &&
        rm -f "$1"/Library/bin/msvcp140*.dll "$1/DLLs/_wmi.pyd" # Wine aborts in the last, and Python can do without.
}

get_bpy() {
    local shipped=("numpy==1.26.*")
    [ "$python" = 3.11 ] || shipped=("numpy==2.2.*")
    timeout $fetch_seconds python3 -m pip install --quiet --no-compile --only-binary=:all: \
        --platform win_amd64 --python-version "$python" --ignore-requires-python --root-user-action=ignore \
        --target "$1" "bpy==$bpy" "${shipped[@]}"
}

once wine get_wine
once prefix make_prefix
once "python-$python" get_python
python3 "$(dirname "$0")/process_prng.py" "$dir/python-$python/bcryptprimitives.dll"
once "bpy-$bpy" get_bpy

start='import os, runpy, sys
os.add_dll_directory(os.path.join(sys.prefix, "blender.crt"))
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")'
WINEDLLOVERRIDES+=";msvcp140,msvcp140_1,msvcp140_2=n" PYTHONPATH=Z:$dir/bpy-$bpy \
    windows "$dir/python-$python/python.exe" -u -S -X utf8 -c "$start" "$@"
