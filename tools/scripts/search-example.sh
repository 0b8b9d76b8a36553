#!/usr/bin/env bash
# search-example.sh [QUESTION [noun|verb|adj|adv]]
# Installs what the WordNet example needs, builds it, and searches the glosses by meaning. The first run downloads
# PyTorch and a model, and computes the vectors; if it is cut short, the next goes on from there.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh libcli11-dev libssl-dev python3-venv wordnet-base
cmake --preset release >/dev/null
cmake --build --preset release --target hanabox_glosses >&2
venv=build/embedding-venv
if [[ ! -e $venv/is-complete ]]; then
    echo "Installing sentence-transformers into $venv" >&2
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check sentence-transformers
    touch "$venv/is-complete"
fi

glosses() { build/release/bin/glosses build/glosses.db "$@"; }
embed() { "$venv/bin/python" examples/embed.py; }

glosses load >&2
missing=$(glosses texts | wc -l)
if ((missing > 0)); then
    echo "Computing $missing vectors" >&2
    glosses texts | embed | glosses learn
fi
question=${1:-a tool for opening bottles of wine}
printf 'question\t%s\n' "${question//$'\n'/ }" | embed | glosses search "${@:2}"
