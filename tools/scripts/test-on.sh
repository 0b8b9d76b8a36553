#!/usr/bin/env bash
# Runs the tests on another target than this machine, which is x86-64 Debian, and installs what that needs.
#
#   test-on.sh TARGET [--short] [Catch2's arguments]
#
#   windows   MinGW, under Wine
#   arm64     under QEMU
#   arm32     under QEMU, with NEON
#   libc++    Clang with libc++, and the newest LMDB 0.9
#   lmdb-1.0  LMDB 1.0, and without --short the newest simdjson and Boost
#
# The short part is tests/targets, in which a program for the target shares stores with one for this machine. Without
# --short the whole C++ suite follows. For windows and lmdb-1.0 that takes packages from conda-forge, by micromamba.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tools/scripts/target-libraries.sh
source tools/scripts/target-libraries.sh

target=${1:?Name a target: windows, arm64, arm32, libc++ or lmdb-1.0}
shift
part=whole
if [[ ${1:-} == --short ]]; then
    part=short
    shift
fi
work=$PWD/build/targets/$target
prefix=$work/prefix
run=()          # What starts a program of the target.
left_out='~[.]' # The tests that cannot work there.
options=("-DCMAKE_PREFIX_PATH=$prefix")

cross_compile() {
    options+=("-DCMAKE_SYSTEM_NAME=$1" "-DCMAKE_CXX_COMPILER=$2" "-DCMAKE_FIND_ROOT_PATH=$prefix"
        -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY)
}

arm() {
    local architecture=$1 triple=$2 emulator=$3
    tools/scripts/install-packages.sh "g++-$triple" qemu-user
    unpack_debian_libraries "$architecture" "$triple"
    if [[ $part == short ]]; then
        cross_compile Linux "$triple-g++"
    else # Clang builds the suite in half the time.
        tools/scripts/install-packages.sh clang-19
        cross_compile Linux clang++-19
        options+=("-DCMAKE_CXX_COMPILER_TARGET=$triple")
    fi
    options+=("-DCMAKE_CXX_FLAGS=-D_GLIBCXX_ASSERTIONS -Wno-psabi ${4:-}")
    # Some tests start a thousand threads, whose stacks must fit.
    run=(prlimit --stack=1048576 "$emulator" -L "/usr/$triple" -E "LD_LIBRARY_PATH=$prefix/lib")
    left_out+='~[native]~[server-store]'
}

case $target in
windows)
    mingw=x86_64-w64-mingw32
    tools/scripts/install-packages.sh g++-mingw-w64-x86-64-posix lld-19 wine wine64
    [[ $part == short ]] || tools/scripts/install-packages.sh llvm-19
    build_lmdb "$(debian_source lmdb)/libraries/liblmdb" "$mingw-gcc-posix"
    build_simdjson "$mingw-g++-posix"
    [[ $part == short ]] || unpack_conda_libraries win-64 'openssl=3' libsqlite
    cross_compile Windows "$mingw-g++-posix"
    # MinGW's own linker takes minutes for code that is not optimised, and Debian's GCC ignores -fuse-ld.
    options+=(-DCMAKE_CXX_FLAGS=-D_GLIBCXX_ASSERTIONS "-DCMAKE_EXE_LINKER_FLAGS=-static -fno-use-linker-plugin -B$prefix/linker")
    mkdir -p "$prefix/linker"
    printf '#!/bin/sh\nexec ld.lld-19 "$@"\n' >"$prefix/linker/collect2"
    chmod +x "$prefix/linker/collect2"
    mkdir -p "$work/temp"
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEPATH=$prefix/bin LC_ALL=C.UTF-8
    /usr/lib/wine/wine64 wineboot --init >/dev/null 2>&1
    /usr/lib/wine/wine64 reg add 'HKCU\Environment' /f /v TMP /d "Z:${work//\//\\}\\temp" >/dev/null
    run=(/usr/lib/wine/wine64)
    left_out+='~[fork]~[posix]~[server-store]'
    ;;
arm64)
    arm arm64 aarch64-linux-gnu qemu-aarch64
    # It takes time and memory for each page of address space that is reserved, as by stores and each thread's heap.
    run+=(-R 4G -E MALLOC_ARENA_MAX=1)
    ;;
arm32)
    arm armhf arm-linux-gnueabihf qemu-arm -mfpu=neon
    ;;
libc++)
    tools/scripts/install-packages.sh clang-19 libc++-19-dev libc++abi-19-dev python3-venv
    build_lmdb "$(python_lmdb_source)/lib" clang-19
    build_simdjson clang++-19 -stdlib=libc++
    options+=(-DCMAKE_CXX_COMPILER=clang++-19
        "-DCMAKE_CXX_FLAGS=-stdlib=libc++ -D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_EXTENSIVE")
    ;;
lmdb-1.0)
    tools/scripts/install-packages.sh clang-19 python3-venv
    build_lmdb "$(python_lmdb_source)/lib1" clang-19
    if [[ $part == whole ]]; then
        unpack_conda_libraries linux-64 simdjson libboost-headers
        run=(env "LD_PRELOAD=$prefix/lmdb.so") # So the servers that the tests start have it too.
        clang-19 -shared "$prefix"/lib/{mdb,midl}.o -o "$prefix/lmdb.so"
    fi
    options+=(-DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_CXX_FLAGS=-D_GLIBCXX_ASSERTIONS)
    ;;
*)
    echo "There is no target $target. There are windows, arm64, arm32, libc++ and lmdb-1.0" >&2
    exit 2
    ;;
esac
link_portable_headers

if [[ ! -f build/test/build.ninja ]]; then
    xargs tools/scripts/install-packages.sh <tools/scripts/test-packages.txt
    cmake --preset test
fi
cmake --build --preset test --parallel "$(nproc)" --target hanabox_tool hanabox_traveller

cmake -S tests/targets -B "$work/$part" -G Ninja --log-level=WARNING "${options[@]}" \
    "-DHANABOX_HOST_BUILD=$PWD/build/test" "-DHANABOX_PART=$part"
cmake --build "$work/$part" --parallel "$(nproc)" -- -k 0
[[ $target == windows ]] && suffix=.exe || suffix=
run_traveller=$(printf '%q ' "${run[@]}" "$work/$part/bin/hanabox_traveller$suffix")
(cd tests && HANABOX_BUILD_DIR=$PWD/../build/test HANABOX_CXX=c++ HANABOX_TARGET=$target HANABOX_PART=$part PYTHONDONTWRITEBYTECODE=1 \
    HANABOX_TRAVELLER=$run_traveller /usr/bin/python3 -m unittest targets/targets_test.py)
[[ $part == short ]] || "${run[@]}" "$work/$part/bin/hanabox_tests$suffix" "${@:-$left_out}"
