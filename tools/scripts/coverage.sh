#!/usr/bin/env bash
# Runs the tests as C++23 under Clang's coverage, and prints it for include/. The lines are in build/coverage/lines.txt.
set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh clang-19 libclang-rt-19-dev llvm-19
work=$PWD/build/coverage
rm -rf "$work/profiles"
# %c keeps the counters in the file, so that processes that are forked or killed count too.
LLVM_PROFILE_FILE="$work/profiles/%m%c.profraw" HANABOX_PRESET=coverage tools/scripts/test.sh >&2

llvm-profdata-19 merge --failure-mode=all --output "$work/all.profdata" "$work"/profiles/*.profraw
# The first program that has a function speaks for it, even if it never calls it.
programs=(--object "$work/bin/hanabox_tests")
for program in "$work"/bin/*; do
    programs+=(--object "$program")
done
llvm-cov-19 show "${programs[@]}" --instr-profile "$work/all.profdata" --show-instantiations=false \
    --sources include >"$work/lines.txt"
llvm-cov-19 report "${programs[@]}" --instr-profile "$work/all.profdata" --show-region-summary=false \
    --show-branch-summary=false --sources include
