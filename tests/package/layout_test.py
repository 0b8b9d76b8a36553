"""The rules of the source tree."""

import re
import unittest

from support.programs import SOURCE

FLOORS = """core core/unicode values codec platform storage/lmdb storage/blocks storage encryption json model model/file
entity engine/api engine/catalog engine/index engine/objects engine/scan engine/execution engine/expression
engine/changes engine/migration engine/maintenance engine/transfer engine query store search/ranking
search/words search/postings search/text search/vectors search sync .""".split()
PACKAGES = {
    "lmdb.h": "storage/lmdb",
    "simdjson.h": "json",
    "immintrin.h": "search/vectors",
    "arm_neon.h": "search/vectors",
    "sys/auxv.h": "core",
}
HEADERS = SOURCE / "include" / "hanabox"


def includes_of(header):
    return re.findall(r"^#include <(.+?)>", header.read_text(), re.MULTILINE)


def floor_of(header):
    return str(header.parent.relative_to(HEADERS))


def reached_from(name, seen):
    for included in set(includes_of(HEADERS.parent / name)) - seen:
        seen.add(included)
        if included.startswith("hanabox/"):
            reached_from(included, seen)
    return seen


class Layout(unittest.TestCase):
    def test_includes_run_downward_and_each_package_has_one_floor(self):
        for header in HEADERS.rglob("*.hpp"):
            floor = floor_of(header)
            for included in includes_of(header):
                with self.subTest(f"{header.name} includes {included}"):
                    if included.startswith("hanabox/"):
                        self.assertLessEqual(FLOORS.index(floor_of(HEADERS.parent / included)), FLOORS.index(floor))
                    self.assertEqual(PACKAGES.get(included, floor), floor)

    def test_the_manual_lists_the_floors_in_their_order(self):
        self.assertEqual({floor_of(header) for header in HEADERS.rglob("*.hpp")}, set(FLOORS))
        listed = re.findall(r"^\| `([a-z/]+)/` \|", (SOURCE / "docs/architecture.md").read_text(), re.MULTILINE)
        self.assertEqual(listed[: len(FLOORS) - 1], FLOORS[-2::-1])

    def test_each_test_lies_in_the_folder_of_what_it_tests(self):
        folders = {str(test.parent.relative_to(SOURCE / "tests")) for test in (SOURCE / "tests").rglob("*_test.cpp")}
        self.assertLessEqual(folders, {*FLOORS, "fuzz"})

    def test_only_one_file_calls_each_system(self):
        for header in HEADERS.rglob("*.hpp"):
            system = {name for name in includes_of(header) if name.endswith(".h")} - set(PACKAGES)
            if floor_of(header) == "encryption":
                system = {name for name in system if not name.startswith("openssl/")}
            self.assertEqual(bool(system), header.name in ("posix.hpp", "windows.hpp"), header)

    def test_the_compilers_built_ins_have_their_own_files_and_none_has_a_long_double(self):
        for header in HEADERS.rglob("*.hpp"):
            found = re.findall(r"__builtin|__int128|__asm|__attribute|vector_size|long double", header.read_text())
            self.assertEqual(bool(found), header.name in ("compiler.hpp", "instructions.hpp"), header)
            self.assertNotIn("long double", found)

    def test_search_sync_tls_and_encryption_are_paid_for_only_where_they_are_included(self):
        self.assertNotRegex(
            " ".join(reached_from("hanabox/hanabox.hpp", set())),
            "hanabox/sync|hanabox/search|hanabox/encryption|openssl|asio|beast",
        )
        self.assertNotIn("ssl", " ".join(reached_from("hanabox/sync.hpp", set())))

    def test_only_the_whole_library_compiles_lmdb_and_simdjson(self):
        packages = {"lmdb.h", "simdjson.h"}
        self.assertEqual(reached_from("hanabox/box.hpp", set()) & packages, set())
        self.assertEqual(reached_from("hanabox/hanabox.hpp", set()) & packages, packages)
