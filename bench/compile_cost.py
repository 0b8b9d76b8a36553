"""Prints what hanabox costs the compiler, against a file that only includes simdjson.h. It uses $CXX, or g++."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

INCLUDE = Path(__file__).resolve().parents[1] / "include"
TYPES = ["int", "std::string", "double", "bool", "std::optional<std::int64_t>"]


def entity(fields: int) -> str:
    members = " ".join(f"{TYPES[n % len(TYPES)]} f{n};" for n in range(fields - 1))
    names = ", ".join(f"f{n}" for n in range(fields - 1))
    return f"struct T {{ hanabox::Id id; {members} }};\nHANABOX_ENTITY(T, id, {names});\n"


def using(fields: int) -> str:
    work = 'box.put(it); it = *box.get(1); return box.query(T_::f0 > 1 && T_::f1 == "a").find();'
    return f"#include <hanabox/box.hpp>\n{entity(fields)}auto use(hanabox::Box<T> box, T& it) {{ {work} }}\n"


def cost(source: str, flags: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "file.cpp"
        file.write_text(source)
        command = [*shlex.split(os.environ.get("CXX", "g++")), "-std=c++20", *flags.split(), f"-I{INCLUDE}", "-c"]
        compiler = subprocess.Popen([*command, file.name], cwd=folder)
        _, status, usage = os.wait4(compiler.pid, 0)
        compiler.returncode = os.waitstatus_to_exitcode(status)
        if compiler.returncode != 0:
            raise SystemExit("The compiler failed")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    opening = f'#include <hanabox/hanabox.hpp>\n{entity(5)}auto open() {{ return hanabox::Store::open<T>("s"); }}\n'
    rows = [
        ("only includes `simdjson.h`", "#include <simdjson.h>\n", "-O2"),
        ("declares 5 fields; put, get and a query", using(5), "-O2"),
        ("opens the store", opening, "-O2"),
        *((f"declares {fields} fields; put, get and a query", using(fields), "-O2 -g") for fields in (5, 50, 200)),
    ]
    print("| A file that | Flags | Seconds | Against `simdjson.h` | Peak memory |\n| --- | --- | --- | --- | --- |")
    baseline = 0.0
    for name, source, flags in rows:
        seconds, megabytes = cost(source, flags)
        baseline = baseline or seconds
        print(f"| {name} | {flags} | {seconds:.1f} | {seconds / baseline:.1f} | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
