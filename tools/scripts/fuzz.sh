#!/usr/bin/env bash
# Builds the libFuzzer targets and runs one: fuzz.sh TARGET [SECONDS]. A finding lands in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ $# -eq 0 || ! -d tests/fuzz/corpus/$1 ]]; then
    echo "Usage: $0 TARGET [SECONDS]. The targets are the folders of tests/fuzz/corpus." >&2
    exit 2
fi
tools/scripts/install-packages.sh catch2 libcli11-dev libssl-dev libflatbuffers-dev clang-19 libclang-rt-19-dev
cmake --preset fuzz
cmake --build --preset fuzz --parallel "$(nproc)"
mkdir -p "build/fuzz/corpus/$1"
HANABOX_FUZZ_TARGET=$1 build/fuzz/bin/hanabox_fuzz -max_total_time="${2:-600}" -max_len=8192 -timeout=10 \
    -artifact_prefix="build/fuzz/$1-" "build/fuzz/corpus/$1" "tests/fuzz/corpus/$1"
