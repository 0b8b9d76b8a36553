#!/usr/bin/env bash
# Installs what the tests need, builds them and runs them. Arguments go to CMake's configure step.
# HANABOX_PRESET=sanitize runs them under Clang's sanitizers.
set -euo pipefail
cd "$(dirname "$0")/../.."

xargs tools/scripts/install-packages.sh <tools/scripts/test-packages.txt
if [[ ! -x build/venv/bin/playwright ]]; then
    echo "Installing playwright into build/venv" >&2
    /usr/bin/python3 -m venv --system-site-packages build/venv
    build/venv/bin/pip install --quiet --disable-pip-version-check playwright==1.66.1
fi
preset=${HANABOX_PRESET:-test}
cmake --preset "$preset" "$@"
cmake --build --preset "$preset" --parallel "$(nproc)"
ctest --preset "$preset" --parallel "$(nproc)"
