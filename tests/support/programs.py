"""What the tests of whole programs share. CMake passes the build's facts in the environment."""

import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["HANABOX_BUILD_DIR"])
TOOL = BUILD / "bin" / "hanabox"
COMPILER = [os.environ["HANABOX_CXX"], "-std=c++20", *shlex.split(os.environ.get("HANABOX_CXX_FLAGS", ""))]
IS_SANITIZED = any("-fsanitize" in word for word in COMPILER)
RELEASED = SOURCE / "tests" / "engine" / "released" / "format-1"
INCLUDE = f"-I{SOURCE / 'include'}"


def shared_material(relative_path):
    """Real ObjectBox files, which are no part of the project."""
    path = SOURCE.parent / "shared" / relative_path
    if not path.exists():
        raise unittest.SkipTest(f"../shared/{relative_path} is absent")
    return path


class ProgramTest(unittest.TestCase):
    """Runs programs in a fresh folder."""

    maxDiff = None

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="hanabox test ")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def call(self, *command, status=0, **options):
        """Checks the exit status, unless `status` is None."""
        result = subprocess.run(
            [str(word) for word in command], cwd=self.folder, capture_output=True, text=True, check=False, **options
        )
        if status is not None:
            self.assertEqual(result.returncode, status, f"{command}\n{result.stdout}\n{result.stderr[:4000]}")
        return result

    def tool(self, *words, status=0):
        return self.call(TOOL, *words, status=status)

    def require_toolchain_of_budgets(self):
        """Sizes of code compare only between the same compiler and the same simdjson."""
        self.write("versions.cpp", "#include <simdjson.h>\n__GNUC__ SIMDJSON_VERSION\n")
        found = self.call("g++", "-std=c++20", "-E", "-P", "versions.cpp").stdout.splitlines()[-1].replace('"', "")
        if found.split() != ["12", "3.0.1"]:
            self.skipTest("the budgets are for GCC 12 and simdjson 3.0.1")

    def code_size(self, name):
        return int(self.call("size", name).stdout.splitlines()[1].split()[0])

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def read(self, name):
        return (self.folder / name).read_text()
