#!/usr/bin/env bash
# Installs what the two-device example needs, builds it and the tool, and runs it.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/tool.sh >/dev/null
cmake --build --preset release --parallel "$(nproc)" --target hanabox_shopping >&2
PATH=$PWD/build/release/bin:$PATH examples/two-devices.sh
