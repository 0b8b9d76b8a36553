"""Prints what hanabox costs the compiler, against a file that only includes simdjson.h. It uses $CXX, or g++."""

import os
import shlex
import statistics
import subprocess
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
INCLUDE = SOURCE / "include"
SEPARATE = "-DHANABOX_SEPARATE_ENGINE"
TYPES = ["int", "std::string", "double", "bool", "std::optional<std::int64_t>"]


def entity(fields: int) -> str:
    members = " ".join(f"{TYPES[n % len(TYPES)]} f{n};" for n in range(fields - 1))
    names = ", ".join(f"f{n}" for n in range(fields - 1))
    return f"struct T {{ hanabox::Id id; {members} }};\nHANABOX_ENTITY(T, id, {names});\n"


def using(fields: int) -> str:
    work = 'box.put(it); it = *box.get(1); return box.query(T_::f0 > 1 && T_::f1 == "a").find();'
    return f"#include <hanabox/box.hpp>\n{entity(fields)}auto use(hanabox::Box<T> box, T& it) {{ {work} }}\n"


def compile_in(folder: Path, flags: str, name: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes."""
    command = [*shlex.split(os.environ.get("CXX", "g++")), "-std=c++20", *flags.split(), f"-I{INCLUDE}", "-c", name]
    compiler = subprocess.Popen(command, cwd=folder)
    _, status, usage = os.wait4(compiler.pid, 0)
    compiler.returncode = os.waitstatus_to_exitcode(status)
    if compiler.returncode != 0:
        raise SystemExit("The compiler failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def cost(folder: Path, source: str, flags: str) -> tuple[float, float, float]:
    """Seconds, their ratio to simdjson.h, and megabytes: medians of three runs, each beside one of simdjson.h."""
    (folder / "file.cpp").write_text(source)
    runs = []
    for _ in range(3):
        baseline, _ = compile_in(folder, "-O2", "simdjson.cpp")
        seconds, megabytes = compile_in(folder, flags, "file.cpp")
        runs.append((seconds, seconds / baseline, megabytes))
    seconds, ratio, megabytes = (statistics.median(column) for column in zip(*runs, strict=True))
    return seconds, ratio, megabytes


def main() -> None:
    quick_start = (SOURCE / "examples/quick_start.cpp").read_text()
    rows = [
        ("the quick start, header-only", quick_start, "-O2", "10, and 1,000 MB"),
        ("the quick start, with a separate engine", quick_start, f"-O2 {SEPARATE}", "2"),
        ("the same", quick_start, f"-O0 {SEPARATE}", "2"),
        ("the same, with a precompiled header", quick_start, f"-O2 {SEPARATE} -include all.hpp", "2"),
        ("5 fields; put, get and a query on a box", using(5), "-O2", "1.7"),
        *((f"the same with {fields} fields", using(fields), "-O2 -g", "") for fields in (50, 200)),
    ]
    print("| File | Flags | Seconds | Against `simdjson.h` | Peak memory | Budget |\n|" + " --- |" * 6)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "simdjson.cpp").write_text("#include <simdjson.h>\n")
        (folder / "all.hpp").write_text("#include <hanabox/hanabox.hpp>\n")
        compile_in(folder, f"-O2 {SEPARATE}", "all.hpp")
        for label, source, flags, budget in rows:
            seconds, ratio, megabytes = cost(folder, source, flags)
            level = flags.split(SEPARATE)[0].strip()
            print(f"| {label} | {level} | {seconds:.1f} | {ratio:.1f} | {megabytes:.0f} MB | {budget} |", flush=True)


if __name__ == "__main__":
    main()
