"""Prints a Ninja file that compiles each header as the only include of a file: headers_alone.py COMPILER FLAG...

A few headers are precompiled, and each other is compiled on top of the largest of those that it includes anyway. That
asks the same of it, in a fraction of the time.
"""

import functools
import re
import shlex
import sys
from pathlib import Path

INCLUDE = Path(__file__).resolve().parents[2] / "include"
BASES = [
    f"hanabox/{name}.hpp"
    for name in """core/text core/bytes codec/value model/model json/json_parser storage/transaction entity/codec
    entity/description entity/serializer engine/catalog/schema engine/objects/object_table
    engine/local_database store/box
    sync/wire""".split()
]


@functools.cache
def reached_from(name: str) -> frozenset[str]:
    text = (INCLUDE / name).read_text()
    text = re.sub(r"^#ifdef .*?^#e(lse|ndif)", "", text, flags=re.MULTILINE | re.DOTALL)
    direct = set(re.findall(r"^#include <(.+?)>", text, re.MULTILINE))
    return frozenset(direct.union(*(reached_from(each) for each in direct if each.startswith("hanabox/"))))


def output_of(name: str) -> str:
    return name.replace("/", "_") + ".out"


def main() -> None:
    compiler = shlex.join(sys.argv[1:])
    print(f"rule alone\n  command = echo '#include <$header>' >$out.hpp && {compiler} $how $out.hpp && touch $out")
    for path in sorted(INCLUDE.rglob("*.hpp")):
        name = str(path.relative_to(INCLUDE))
        own = sorted(each for each in reached_from(name) if each.startswith("hanabox/"))
        bases = [] if name in BASES else [each for each in own if each in BASES]
        base = output_of(max(bases, key=lambda each: len(reached_from(each)))) if bases else ""
        inputs = " ".join(str(INCLUDE / each).replace(" ", "$ ") for each in [name, *own])
        print(f"build {output_of(name)}: alone {inputs} {base}\n  header = {name}")
        if name in BASES:
            print(f"  how = -fpch-instantiate-templates -o {output_of(name)} -xc++-header")
        else:
            print(f"  how = -fsyntax-only {'-include-pch' if base else ''} {base} -xc++")


if __name__ == "__main__":
    main()
