"""Turns the C++ in the manual into one program: extract.py OUTPUT PAGE...

A block that starts with a declaration goes to namespace scope, and any other into a function. `<!-- example -->`
starts a new function, and a namespace inside the one before, so a page can declare a struct again.
`<!-- hidden: CODE -->` adds a statement that readers need not see. Each page runs in a folder of its own.
"""

import re
import sys
from pathlib import Path

PARTS = re.compile(r"^```cpp\n(.*?)^```|<!-- hidden: (.*?) -->|<!-- example -->", re.MULTILINE | re.DOTALL)
PRELUDE = """#undef NDEBUG
#include <hanabox/encryption.hpp>
#include <hanabox/sync.hpp>
#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>
#include <cassert>
#include <deque>
#include <fstream>
#include <iostream>
#include <map>
#include <set>
#include <sstream>
namespace hb = hanabox;
namespace fs = std::filesystem;
"""


def translate(page):
    """The code for global scope, and the calls that run it."""
    text = page.read_text()
    hoisted, examples = "", [["", ""]]
    for part in PARTS.finditer(text):
        code = part[1] or part[2]
        if code is None:
            examples.append(["", ""])
            continue
        located = f'#line {text.count(chr(10), 0, part.start()) + 2} "{page}"\n{code}\n'
        if "hanabox::Converter" in code:
            hoisted += located
        else:
            examples[-1][0 if re.match(r"(struct|class|enum|namespace|using|inline) ", code) else 1] += located
    scope, program, calls = "", hoisted, ""
    for number, (declarations, statements) in enumerate(examples):
        scope += f"::part{number}" if scope else page.stem.replace("-", "_") + "_page"
        program += f"namespace {scope} {{\n{declarations}void run() {{\n{statements}}}\n}}\n"
        calls += f"{scope}::run();\n"
    return program, f'fs::create_directory(root / "{page.stem}");\nfs::current_path(root / "{page.stem}");\n{calls}'


programs, calls = zip(*(translate(Path(page)) for page in sys.argv[2:]), strict=True)
START = 'const fs::path root = fs::absolute("docs-run");\nfs::remove_all(root);\nfs::create_directory(root);\n'
Path(sys.argv[1]).write_text(PRELUDE + "".join(programs) + "int main() {\n" + START + "".join(calls) + "}\n")
