#!/usr/bin/env bash
# Installs what the benchmarks need, builds them and runs them. Arguments go to hanabox_bench; try --help.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh libbenchmark-dev libsqlite3-dev libcli11-dev libssl-dev
cmake --preset bench >/dev/null
cmake --build --preset bench --parallel "$(nproc)" >&2
build/bench/bin/hanabox_bench --out=build/bench/results "$@"
