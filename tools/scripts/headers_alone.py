"""Prints a Ninja file that compiles each header as the only include of a file: headers_alone.py COMPILER FLAG...

Each header is precompiled on top of the largest one that it includes anyway. That asks the same of it, in a fraction of
the time.
"""

import functools
import re
import shlex
import sys
from pathlib import Path

INCLUDE = Path(__file__).resolve().parents[2] / "include"


@functools.cache
def reached_from(name: str) -> frozenset[str]:
    text = (INCLUDE / name).read_text()
    text = re.sub(r"^#ifdef .*?^#e(lse|ndif)", "", text, flags=re.MULTILINE | re.DOTALL)
    direct = set(re.findall(r"^#include <(.+?)>", text, re.MULTILINE))
    return frozenset(direct.union(*(reached_from(each) for each in direct if each.startswith("hanabox/"))))


def precompiled(name: str) -> str:
    return name.replace("/", "_") + ".pch"


def main() -> None:
    compiler = shlex.join(sys.argv[1:])
    print(f"rule alone\n  command = echo '#include <$header>' >$out.hpp && {compiler} $base", end=" ")
    print("-fpch-instantiate-templates -xc++-header $out.hpp -o $out\n  description = $header")
    for path in sorted(INCLUDE.rglob("*.hpp")):
        name = str(path.relative_to(INCLUDE))
        own = sorted(each for each in reached_from(name) if each.startswith("hanabox/"))
        base = precompiled(max(own, key=lambda each: len(reached_from(each)))) if own else ""
        inputs = " ".join(str(INCLUDE / each).replace(" ", "$ ") for each in [name, *own])
        print(f"build {precompiled(name)}: alone {inputs} {base}\n  header = {name}")
        print(f"  base = -include-pch {base}" if base else "")


if __name__ == "__main__":
    main()
