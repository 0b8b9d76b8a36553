"""What `hanabox model cpp` prints compiles, and opens in verify mode against the file that it came from."""

import json

from support.model_files import entity, model
from support.programs import BUILD, COMPILER, INCLUDE, SOURCE, ProgramTest, shared_material

MAIN = """
#include <hanabox/hanabox.hpp>
template <class All>
void open_all(const char* store, const char* file) {
    hb::Store::open<All>(store, {.model_file = file}).close();
}
"""


class GeneratedStructs(ProgramTest):
    def check_all(self, files):
        """The first file's structs are global, and each other's are in a namespace."""
        headers, calls = [], []
        for number, file in enumerate(files):
            namespace = f"models::file{number}" if number else ""
            header = self.tool("model", "cpp", file, *(["--namespace", namespace] if number else [])).stdout
            headers.append(f'#include "{self.write(f"{number}.hpp", header)}"')
            calls.append(f'open_all<{namespace}::AllEntities>("{number}.db", {json.dumps(str(file))});')
        self.write("main.cpp", "\n".join([*headers, MAIN, "int main() {", *calls, "}"]))
        engine = ["-DHANABOX_SEPARATE_ENGINE", BUILD / "libhanabox_own.a"]
        self.call(*COMPILER, "-Wall", "-Werror", INCLUDE, "main.cpp", *engine, "-llmdb", "-lsimdjson")
        self.call("./a.out")

    def test_own_files_and_awkward_names(self):
        link = {"flags": 520, "relationTarget": "Group"}
        names = ["class", "errno", "9 lives", "a b", "a-b", 'say "hi"\\\n', "größe", "Group", "std", "hanabox_x"]
        awkward = model(
            entity(1, 1000, "Group", *((name, 9) for name in names)),
            entity(2, 2000, "Group_", ("Group", 11, link), ("ownerId", 11, link), ("owner", 5), ("keeperId", 11, link)),
            entity(3, 3000, "*/ int", ("AllEntities", 1)),
        )
        own = [
            SOURCE / "tests/tools/every_feature.json",
            SOURCE / "tests/tools/every_type.json",
            SOURCE / "model/countries.json",
        ]
        self.check_all([self.write("awkward.json", awkward), *own])

    def test_real_files(self):
        real = sorted(shared_material("objectbox/models").iterdir())
        self.check_all([file for file in real if self.tool("model", "check", file, status=None).returncode == 0])

    def test_what_cannot_be_declared_is_refused(self):
        wide = model(entity(1, 1000, "Wide", *((f"f{number}", 5) for number in range(200))))
        self.assertIn("201 fields", self.tool("model", "cpp", self.write("a.json", wide), status=1).stderr)
        dotted = model(entity(1, 1000, "Note", ("a.b", 5)))
        self.assertIn('"a.b"', self.tool("model", "cpp", self.write("a.json", dotted), status=1).stderr)
        self.assertIn("namespace", self.tool("model", "cpp", "a.json", "--namespace", "a {", status=1).stderr)
