#!/usr/bin/env bash
# Installs the library's packages, a compiler and CMake, and the further Debian packages named as arguments.
# It says what it installs, and does nothing if all are there.
set -euo pipefail

if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. Going on in the hope that a C++20 compiler, CMake, Ninja, Boost.Hana, LMDB," \
        "simdjson and the likes of these are installed: $*" >&2
    exit 0
fi

wanted=(g++ cmake ninja-build liblmdb-dev libsimdjson-dev "$@")
missing=()
for package in "${wanted[@]}"; do
    [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
[[ -f /usr/include/boost/hana.hpp ]] || missing+=(libboost-dev)
((${#missing[@]} > 0)) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
        echo "These packages are missing, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
        exit 1
    fi
    as_root=(sudo "${as_root[@]}")
fi

echo "Updating apt's package lists" >&2
"${as_root[@]}" apt-get update -qq || echo "Some lists could not be updated; trying with those that there are" >&2
if apt-cache show libboost1.81-dev >/dev/null 2>&1 && [[ $(apt-cache depends libboost-dev) == *1.74* ]]; then
    missing=("${missing[@]/#libboost-dev/libboost1.81-dev}")
fi
echo "Installing with apt-get: ${missing[*]}" >&2
"${as_root[@]}" apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
