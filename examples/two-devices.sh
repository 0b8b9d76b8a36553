#!/usr/bin/env bash
# A phone and a laptop edit one shopping list offline, and sync. Needs `hanabox` and `shopping` on the PATH.
set -euo pipefail
model=$(realpath "$(dirname "$0")/../model/shopping.json")
folder=$(mktemp -d)
cd "$folder"

cp "$model" .
echo '{"store": "server.db", "model": "shopping.json", "port": 0}' >server.json
coproc exec hanabox serve --config server.json 2>server.log
trap 'kill $COPROC_PID; wait; rm -r "$folder"' EXIT
read -r _ url <&"${COPROC[0]}"

on() {
    echo "\$ shopping $*"
    shopping "$@"
}

on phone add milk
on phone sync "$url"
on laptop sync "$url"

echo "# Offline, each changes another property of the milk."
on phone buy milk
on laptop add milk 3
on laptop add bread

on phone sync "$url"
on laptop sync "$url"
on phone sync "$url"
on phone list
on laptop list
