"""hanabox from outside: the one-line build, an installed copy, and a subdirectory."""

import os
import shutil

from support.programs import BUILD, COMPILER, SOURCE, ProgramTest

CMAKE = os.environ["HANABOX_CMAKE"]


class Package(ProgramTest):
    def configure(self, *options):
        compiler = f"-DCMAKE_CXX_COMPILER={COMPILER[0]}"
        self.call(CMAKE, "-S", SOURCE / "tests/package/consumer", "-B", "build", compiler, *options)

    def test_the_one_line_build(self):
        shutil.copytree(SOURCE / "include", self.folder / "hanabox/include")
        shutil.copy(SOURCE / "examples/quick_start.cpp", self.folder / "app.cpp")
        line = "-std=c++20 -O2 -I hanabox/include app.cpp -llmdb -lsimdjson"
        self.assertIn(f"g++ {line}", (SOURCE / "README.md").read_text())
        self.assertEqual(self.call("g++", *line.split()).stderr, "")
        self.assertEqual(self.call("./a.out").stdout, "1: Buy milk (Ada)\n")

    def test_an_installed_copy_links_into_two_files_and_a_shared_library(self):
        self.call(CMAKE, "--install", BUILD, "--prefix", "prefix")
        self.call("prefix/bin/hanabox", "--version")
        self.configure(f"-DCMAKE_PREFIX_PATH={self.folder / 'prefix'}")
        self.call(CMAKE, "--build", "build")
        self.assertEqual(self.call("build/consumer").stdout, "inside: 2, after the rollback: 0, versions: 1\n")

    def test_as_a_subdirectory_it_builds_nothing_of_its_own(self):
        self.configure(f"-DHANABOX_CHECKOUT={SOURCE}")
        self.assertNotIn("hanabox_", self.call(CMAKE, "--build", "build", "--target", "help").stdout)
