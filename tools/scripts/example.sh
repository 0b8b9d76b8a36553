#!/usr/bin/env bash
# Installs what the Unicode example needs, builds it, loads the data and looks a few things up.
# With arguments, it runs that command of the example instead of the look-ups.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh libcli11-dev libssl-dev unicode-data
cmake --preset release >/dev/null
cmake --build --preset release --target hanabox_unicode >&2

unicode() {
    echo "\$ build/release/bin/unicode build/unicode.db $*" >&2
    build/release/bin/unicode build/unicode.db "$@"
}

unicode load >&2
if (($# > 0)); then
    unicode "$@"
else
    unicode show U+00E9
    unicode search cat face joy
    unicode count Lu
fi
