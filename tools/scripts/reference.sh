#!/usr/bin/env bash
# Builds the API reference from the headers' comments, and fails if a public name has none.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh doxygen python3
python3 tools/scripts/reference.py include build/reference
echo "$PWD/build/reference/html/index.html"
