#!/usr/bin/env bash
# Installs what the benchmarks need, builds them and runs them. Arguments go to hanabox_bench; try --help.
# With the one argument `vectors`, `text` or `encryption`, it runs the benchmarks of that instead.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh libbenchmark-dev libsqlite3-dev libcli11-dev libssl-dev
if [[ $* == vectors ]]; then
    tools/scripts/install-packages.sh libhnswlib-dev zlib1g-dev dataset-fashion-mnist
    cmake --preset bench >/dev/null
    cmake --build --preset bench --parallel "$(nproc)" --target hanabox_vector_bench >&2
    exec build/bench/bin/hanabox_vector_bench build/bench/vector-search
fi
if [[ $* == encryption ]]; then
    tools/scripts/install-packages.sh libsqlcipher-dev
    cmake --preset bench >/dev/null
    cmake --build --preset bench --parallel "$(nproc)" --target hanabox_encryption_bench >&2
    exec build/bench/bin/hanabox_encryption_bench --objects=1000000 --out=build/bench/encryption
fi
if [[ $* == text ]]; then
    tools/scripts/install-packages.sh wordnet-base
    cmake --preset bench >/dev/null
    cmake --build --preset bench --parallel "$(nproc)" --target hanabox_text_bench >&2
    build/bench/bin/hanabox_text_bench build/bench/text-search 117659
    exec build/bench/bin/hanabox_text_bench build/bench/text-search 1176590
fi
cmake --preset bench >/dev/null
cmake --build --preset bench --parallel "$(nproc)" >&2
build/bench/bin/hanabox_bench --out=build/bench/results "$@"
