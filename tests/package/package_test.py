"""hanabox from outside: the README's program in an empty folder, by each way of getting the library."""

import os
import re
import shutil
from pathlib import Path

from support.programs import BUILD, COMPILER, INCLUDE, SOURCE, ProgramTest

CMAKE = Path(os.environ["HANABOX_CMAKE"])
README = (SOURCE / "README.md").read_text()
STRICT_CXX23 = ["-DCMAKE_CXX_STANDARD=23", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Wpedantic -Wconversion -Werror"]
STANDARD_HEADERS_OF_1_0 = """algorithm array atomic bit cerrno charconv chrono cmath compare concepts condition_variable
cstddef cstdint cstring deque exception filesystem functional future initializer_list iosfwd iostream istream iterator
limits list map memory mutex optional ostream ranges set span stdexcept string string_view system_error thread tuple
type_traits unordered_map unordered_set utility variant vector""".split()


class PackageTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("app.cpp", re.search(r"```cpp\n(.*?)```", README, re.DOTALL)[1])

    def copy_source(self):
        for part in ("include", "tools", "model"):
            shutil.copytree(SOURCE / part, self.folder / "hanabox" / part)
        shutil.copy(SOURCE / "CMakeLists.txt", self.folder / "hanabox")

    def pack(self, generator, pattern):
        self.call(CMAKE.with_name("cpack"), "--config", BUILD / "CPackConfig.cmake", "-G", generator, "-B", self.folder)
        (package,) = self.folder.glob(pattern)
        return package

    def configure(self, *options, compiler=COMPILER[0]):
        shutil.copytree(SOURCE / "tests/package/consumer", self.folder, dirs_exist_ok=True)
        shutil.copy(SOURCE / "model/notes.json", self.folder / "embedded.json")
        self.call(CMAKE, "-S", ".", "-B", "build", f"-DCMAKE_CXX_COMPILER={compiler}", *options)

    def build(self, target):
        """Returns the names of the files that were compiled."""
        return sorted(
            re.findall(
                r"Building CXX .*/(.+)\.o$", self.call(CMAKE, "--build", "build", "-t", target).stdout, re.MULTILINE
            )
        )

    def run_quick_start(self, *options, **choices):
        self.configure(*options, **choices)
        self.assertEqual(self.build("all"), ["second.cpp"])
        self.assertEqual(self.build("app"), ["app.cpp", "hanabox-engine.cpp"])
        self.assertEqual(self.call("build/app").stdout, "1: Buy milk (Ada)\n")


class Headers(PackageTest):
    def test_the_one_line_build(self):
        self.copy_source()
        line = "-std=c++20 -O2 -I hanabox/include app.cpp -llmdb -lsimdjson"
        self.assertIn(f"g++ {line}", README)
        self.assertEqual(self.call("g++", *line.split()).stderr, "")
        self.assertEqual(self.call("./a.out").stdout, "1: Buy milk (Ada)\n")
        self.require_toolchain_of_budgets()
        self.assertLess(self.code_size("a.out"), 880_000, "The engine's code stands in for its compile time")

    def test_the_standard_headers_of_release_1_0_are_still_included(self):
        self.write("only.cpp", "#include <hanabox/hanabox.hpp>\n")
        included = {Path(word).name for word in self.call(*COMPILER, INCLUDE, "-M", "only.cpp").stdout.split()}
        self.assertEqual(set(STANDARD_HEADERS_OF_1_0) - included, set())

    def test_simdjson_picks_the_same_parsers_with_hanabox_as_alone(self):
        program = """#include <simdjson.h>
            #include <iostream>
            int main() {
                std::cout << simdjson::get_active_implementation()->name() << ' '
                          << SIMDJSON_STRINGIFY(SIMDJSON_BUILTIN_IMPLEMENTATION);
            }"""
        for flags in ([], ["-march=native"], ["-DSIMDJSON_BUILTIN_IMPLEMENTATION=haswell"]):
            names = []
            for prelude in ("", "#include <hanabox/json/simdjson.hpp>\n"):
                self.call(*COMPILER, INCLUDE, *flags, self.write("names.cpp", prelude + program), "-lsimdjson")
                names.append(self.call("./a.out").stdout)
            self.assertEqual(names[1], names[0], flags)

    def test_a_file_with_the_engine_has_what_its_headers_need(self):
        shutil.copy(SOURCE / "tests/package/consumer/client.cpp", self.folder)
        shutil.copy(SOURCE / "tests/package/consumer/searcher.cpp", self.folder)
        headers = ("sync", "text_search", "vector_search", "implementation")
        self.write("engine.cpp", "".join(f"#include <hanabox/{name}.hpp>\n" for name in headers))
        compiler = [*COMPILER, INCLUDE, "-DHANABOX_SEPARATE_ENGINE"]
        self.call(*compiler, "-c", "engine.cpp")
        for program, output in (("client.cpp", "is no address of a sync server"), ("searcher.cpp", "5\n")):
            self.call(*compiler, program, "engine.o", "-llmdb", "-lsimdjson")
            self.assertIn(output, self.call("./a.out").stdout)


class Archives(PackageTest):
    def test_the_deb_names_its_needs_and_has_the_tool(self):
        package = self.pack("DEB", "*.deb")
        needs = self.call("dpkg-deb", "--field", package, "Depends").stdout
        for name in ("libboost", "liblmdb-dev", "libsimdjson-dev", "libssl"):
            self.assertIn(name, needs)
        self.call("dpkg-deb", "--extract", package, "root")
        self.run_quick_start(f"-DCMAKE_PREFIX_PATH={self.folder / 'root/usr'}")
        self.assertIn("Note", self.call("root/usr/bin/hanabox", "info", "notes.db").stdout)

        version = self.call("dpkg-deb", "--field", package, "Version").stdout
        self.assertEqual(self.call("root/usr/bin/hanabox", "--version").stdout, f"hanabox {version}")
        number = "{}{:0>2}{:0>2}".format(*version.strip().split("."))
        self.assertIn(f"HANABOX_VERSION_NUMBER {number} ", self.read("root/usr/include/hanabox/core/version.hpp"))

    def test_the_archive_works_anywhere_and_links_into_two_files_and_a_shared_library(self):
        package = self.pack("TGZ", "*.tar.gz")
        self.call("tar", "--extract", "--file", package, "--strip-components=1", "--one-top-level=prefix")
        self.configure(f"-DCMAKE_PREFIX_PATH={self.folder / 'prefix'}")
        self.build("consumer")
        self.assertEqual(self.call("build/consumer").stdout, "inside: 2, after the rollback: 0, versions: 1\n")

    def test_pkg_config_finds_the_archive_anywhere(self):
        package = self.pack("TGZ", "*.tar.gz")
        self.call("tar", "--extract", "--file", package, "--strip-components=1", "--one-top-level=prefix")
        environment = {**os.environ, "PKG_CONFIG_PATH": "prefix/share/pkgconfig"}
        flags = self.call("pkg-config", "--cflags", "--libs", "hanabox", env=environment).stdout.split()
        self.call(*COMPILER, "-DHANABOX_SEPARATE_ENGINE", "app.cpp", BUILD / "libhanabox_own.a", *flags)
        self.assertEqual(self.call("./a.out").stdout, "1: Buy milk (Ada)\n")


class Sources(PackageTest):
    def test_fetch_content_with_gcc(self):
        self.copy_source()
        git = ["git", "-C", "hanabox", "-c", "user.name=test", "-c", "user.email=test@example.com"]
        for words in ("init --initial-branch=main", "add .", "commit --no-gpg-sign --message=all"):
            self.call(*git, *words.split())
        url = (self.folder / "hanabox").as_uri()
        self.run_quick_start("-DROUTE=FetchContent", f"-DURL={url}", *STRICT_CXX23, compiler="g++")

    def test_as_a_subdirectory_it_builds_nothing_of_its_own(self):
        self.copy_source()
        self.run_quick_start("-DROUTE=add_subdirectory", *STRICT_CXX23)
        self.assertNotIn("hanabox_", self.call(CMAKE, "--build", "build", "--target", "help").stdout)

        (self.folder / "app.cpp").touch()
        self.assertEqual(self.build("app"), ["app.cpp"])
        self.assertEqual(self.build("client_compiled"), ["client.cpp"])
        self.assertEqual(self.build("client_compiled_sync"), ["client.cpp", "hanabox-sync.cpp"])
        for library in ("compiled", "compiled_sync"):
            self.assertIn("is no address of a sync server", self.call(f"build/client_{library}").stdout)

        self.assertEqual(self.build("searcher_compiled"), ["searcher.cpp"])
        self.assertEqual(self.build("searcher_compiled_search"), ["hanabox-search.cpp", "searcher.cpp"])
        for library in ("compiled", "compiled_search"):
            self.assertEqual(self.call(f"build/searcher_{library}").stdout, "5\n")
