#!/usr/bin/env bash
# Installs what the hanabox tool needs, and builds it as build/release/bin/hanabox.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh libcli11-dev libssl-dev libnats-dev libflatbuffers-dev libsqlite3-dev libcsv-dev \
    libcpp-jwt-dev node-dagre-layout
cmake --preset release >/dev/null
cmake --build --preset release --parallel "$(nproc)" --target hanabox_tool >&2
echo "$PWD/build/release/bin/hanabox"
