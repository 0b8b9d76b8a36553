"""The headers compile after those of Qt, Windows and X11, which make macros of plain words, and leave those defined."""

import re
import unittest
from pathlib import Path

from support.programs import COMPILER, INCLUDE, SOURCE, ProgramTest

QT = next(Path("/usr/include").glob("*/qt[56]"), None)

# The names that <windows.h> defines, and that a C++ library might use too.
WINDOWS = """ABSOLUTE CALLBACK CONST DELETE DIFFERENCE ERROR FALSE FAR IGNORE IN INFINITE NEAR NO_ERROR
OPAQUE OPTIONAL OUT PURE RELATIVE STRICT TEXT THIS TRANSPARENT TRUE VOID WINAPI cdecl far hyper interface near pascal
small CopyFile CreateDirectory CreateFile DeleteFile FormatMessage GetCurrentTime GetMessage GetObject MoveFile
RemoveDirectory ReplaceFile SendMessage Yield""".split()
FUNCTIONS = "#define min(a, b) (((a) < (b)) ? (a) : (b))\n#define max(a, b) (((a) > (b)) ? (a) : (b))\n"

PROGRAM = """
struct Size { int width = 0; };
HANABOX_EMBEDDED(Size, width);
struct Note { hanabox::Id id = 0; std::string text; Size size; hanabox::ToMany<Note> replies; };
HANABOX_ENTITY(Note, id, (text, hanabox::indexed), size, replies);

auto use(Note& note) {
    const auto notes = hanabox::Store::open<Note>("notes.db").box<Note>();
    notes.put(note);
    return (notes.query(Note_::text.in({"a", "b"})).property(Note_::size.width).min)();
}
"""


class ForeignMacros(ProgramTest):
    def compile_after(self, prelude, header, kept, *flags):
        checks = "".join(f"#ifndef {name}\n#error {name} is gone\n#endif\n" for name in kept.split())
        self.write("app.cpp", f"{prelude}#include <hanabox/{header}>\n{PROGRAM}{checks}")
        self.assertEqual(self.call(*COMPILER, INCLUDE, *flags, "-fsyntax-only", "app.cpp").stderr, "")

    @unittest.skipUnless(QT and Path("/usr/include/X11/Xlib.h").exists(), "qtbase5-dev or libx11-dev is absent")
    def test_all_of_the_library_after_qt_and_x11_and_min_and_max(self):
        prelude = "#include <QtCore/QObject>\n#include <X11/Xlib.h>\n#include <X11/Xutil.h>\n" + FUNCTIONS
        self.compile_after(prelude, "sync_tls.hpp", "emit slots signals Bool None min max", "-isystem", QT, "-fPIC")

    def test_the_core_search_and_encryption_after_the_macros_of_windows(self):
        # The standard library's first header ends min and max, and its later ones must live with them.
        prelude = "#include <cstddef>\n" + FUNCTIONS + "".join(f"#define {name} @\n" for name in WINDOWS)
        prelude += "#include <hanabox/encryption.hpp>\n#include <hanabox/text_search.hpp>\n"
        self.compile_after(prelude, "vector_search.hpp", "min max ERROR")

    def test_each_public_header_sets_the_macros_aside_around_its_includes(self):
        for header in (SOURCE / "include/hanabox").glob("*.hpp"):
            includes = re.findall(r"^#include <(.+?)>", header.read_text(), re.MULTILINE)
            self.assertEqual(includes[0], "hanabox/core/suspend_macros.inc", header)
            self.assertEqual(includes[-1], "hanabox/core/restore_macros.inc", header)
