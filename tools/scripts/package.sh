#!/usr/bin/env bash
# Builds the tool, and packs it with the headers as a .tar.gz and a .deb in build/release.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh dpkg-dev file
tools/scripts/tool.sh >/dev/null
cd build/release
cpack
