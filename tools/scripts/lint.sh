#!/usr/bin/env bash
# Runs the formatter, the linters and the type checkers. With --headers it also compiles each header alone.

set -euo pipefail
cd "$(dirname "$0")/../.."

tools/scripts/install-packages.sh clang-19 clang-format-19 clang-tidy-19 shellcheck python3-venv eslint node-typescript \
    libssl-dev libnats-dev libcpp-jwt-dev \
    catch2 libcli11-dev libflatbuffers-dev libbenchmark-dev libsqlite3-dev libcsv-dev libhnswlib-dev zlib1g-dev
work=build/lint
if [[ ! -x $work/venv/bin/mypy ]]; then
    echo "Installing ruff and mypy into $work/venv" >&2
    python3 -m venv "$work/venv"
    "$work/venv/bin/pip" install --quiet --disable-pip-version-check ruff==0.8.4 mypy==1.14.0
fi

files() { git ls-files --cached --others --exclude-standard -- "$@"; }

files '*.hpp' '*.cpp' | xargs clang-format-19 --dry-run --Werror
files '*.sh' .ci/run | xargs shellcheck --external-sources
"$work/venv/bin/ruff" format --check --quiet
"$work/venv/bin/ruff" check --quiet
files '*.py' ':!tests' | xargs "$work/venv/bin/mypy" --strict
NODE_PATH=/usr/share/nodejs eslint --format unix tools/admin/pages # A Node.js that is not Debian's does not look there.
tsc --project tools/admin

# The paths are absolute, since clang-tidy reports only on headers whose path has a slash before "include" or "tests".
flags=(-std=c++20 "-I$PWD/include" "-I$PWD/tests" '-DHANABOX_SOURCE_DIR=""' '-DHANABOX_TOOL=""'
    -DHANABOX_HAS_FLATBUFFERS -DHANABOX_HAS_NATS -DHANABOX_HAS_SQLITE -DHANABOX_HAS_CSV -DHANABOX_HAS_JWT)
# Stand-ins for the headers that hanabox_embed_model generates.
mkdir -p "$work/models"
for name in $(files '*.cpp' | xargs grep -ho '<[a-z]*_model\.hpp>' | tr -d '<>' | sort -u); do
    printf '#pragma once\n#include <string>\nstd::string %s();\n' "${name%.hpp}" >"$work/models/$name"
done
flags+=(-isystem "$work/models")

if [[ ${1:-} == --headers ]]; then
    echo "Compiling each header alone" >&2
    mkdir -p "$work/alone"
    python3 tools/scripts/headers_alone.py clang++-19 -std=c++20 "-I$PWD/include" \
        -Werror -Wall -Wextra -Wpedantic -Wconversion >"$work/alone/build.ninja"
    ninja --quiet -k 0 -C "$work/alone" -j "$(nproc)"
fi

echo "Checking the source with GCC" >&2
files 'tools/*.cpp' | sed "s|.*|#include \"$PWD/&\"|" >"$work/source.cpp"
g++ -fsyntax-only "${flags[@]}" -DHANABOX_SEPARATE_ENGINE "$work/source.cpp" \
    -Werror -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wno-missing-field-initializers -Wno-subobject-linkage

# clang-tidy spends most of its time in the packages' headers, so the files are joined, to pay for those only three times.
# Each example gets a namespace of its own, which the packages' headers must stay outside of.
join() {
    files "$@" | xargs grep -h '^#include <' | grep -Ev 'catch2/|duckdb|<(process|winsock2)\.h>' | sed 's| *//.*||' | sort -u
    local number=0 file
    for file in $(files "$@" | grep '\.cpp$'); do
        number=$((number + 1))
        echo "#define main main$number"
        [[ $file != examples/* ]] || echo "namespace file$number {"
        echo "#include \"$PWD/$file\" // NOLINT(bugprone-suspicious-include)"
        [[ $file != examples/* ]] || echo "}"
        echo "#undef main"
    done
}
echo "Running clang-tidy" >&2
mkdir -p "$work/tests"
cp tests/.clang-tidy "$work/tests"
join 'tests/*pp' ':!tests/package' ':!tests/support/main.cpp' ':!tests/support/engine.cpp' \
    ':!tests/support/encryption.cpp' ':!tests/support/storage.cpp' ':!tests/support/sync_wire.cpp' \
    ':!tests/fuzz/targets.cpp' >"$work/tests/all.cpp"
network=(tools/server/servers.cpp tools/cmake/hanabox-sync.cpp examples/shopping.cpp)
join "${network[@]}" >"$work/network.cpp"
join 'examples/*.cpp' 'tools/*.cpp' 'bench/*pp' 'tests/package/*pp' tests/support/{encryption,engine,storage,sync_wire}.cpp \
    tests/fuzz/targets.cpp 'examples/*.hpp' "${network[@]/#/:!}" >"$work/programs.cpp"
tidy() { clang-tidy-19 --quiet "$@" -- "${flags[@]}" -DHANABOX_SEPARATE_ENGINE -w; }
# This one check spends minutes in the packages' templates, so it gets only the library, without Asio.
slow=performance-unnecessary-value-param
printf '#include <hanabox/%s.hpp>\n' implementation encryption text_search vector_search >"$work/library.cpp"
tidy "--checks=-$slow" "$work/network.cpp" &
network_job=$!
tidy "--checks=-$slow" "$work/programs.cpp" &
programs_job=$!
tidy "$work/tests/all.cpp"
tidy "--checks=-*,$slow" "$work/library.cpp"
wait "$network_job"
wait "$programs_job"
