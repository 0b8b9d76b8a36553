#!/usr/bin/env bash
# Installs what the tests need, builds them and runs them. Arguments go to CMake's configure step.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh catch2 libcli11-dev unicode-data iso-codes git make python3 python3-jsonschema \
    libflatbuffers-dev python3-flatbuffers python3-lmdb
cmake --preset test "$@"
cmake --build --preset test --parallel "$(nproc)"
ctest --preset test --parallel "$(nproc)"
