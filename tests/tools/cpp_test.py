"""What `hanabox model cpp` prints compiles, and opens in verify mode against the file that it came from."""

import json
import sqlite3
from contextlib import closing

from support.model_files import entity, model
from support.programs import BUILD, COMPILER, INCLUDE, SOURCE, ProgramTest, shared_material
from support.sqlite_schemas import make_database

MAIN = """
#include <hanabox/hanabox.hpp>
template <class All>
void open_all(const char* store, const char* file) {
    hb::Store::open<All>(store, {.model_file = file}).close();
}
"""


class GeneratedStructs(ProgramTest):
    def check_all(self, files, more=""):
        """The first file's structs are global, and each other's are in a namespace. `more` runs at the end."""
        headers, calls = [], []
        for number, file in enumerate(files):
            namespace = f"models::file{number}" if number else ""
            header = self.tool("model", "cpp", file, *(["--namespace", namespace] if number else [])).stdout
            headers.append(f'#include "{self.write(f"{number}.hpp", header)}"')
            calls.append(f'open_all<{namespace}::AllEntities>("{number}.db", {json.dumps(str(file))});')
        self.write("main.cpp", "\n".join([*headers, MAIN, "int main() {", *calls, more, "}"]))
        engine = ["-DHANABOX_SEPARATE_ENGINE", BUILD / "libhanabox_own_search.a", BUILD / "libhanabox_own.a"]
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
            SOURCE / "model/glosses.json",
        ]
        self.check_all([self.write("awkward.json", awkward), *own])

    def test_stores_from_sqlite_open_with_their_rules_defaults_and_backlinks(self):
        with closing(sqlite3.connect(self.folder / "0.sqlite")) as database:
            database.executescript("""
                CREATE TABLE log (id TEXT PRIMARY KEY COLLATE NOCASE, kind DEFAULT 2.5, raw BLOB DEFAULT x'01');
                CREATE TABLE entry (log REFERENCES log ON DELETE CASCADE, "up 1" REFERENCES entry, 名 TEXT, 前 TEXT);
                CREATE TABLE 表 (entry_id INTEGER PRIMARY KEY, other REFERENCES 表, entry REFERENCES log);
                CREATE TABLE labs (EUSERS INT, st_mtime INT);
                CREATE TABLE seen (a REFERENCES log, b REFERENCES log);
                INSERT INTO log (id) VALUES ('a'), ('b'); INSERT INTO seen VALUES ('a', 'b');
                INSERT INTO entry (log) VALUES ('a'), ('a'); INSERT INTO 表 VALUES (1, 1, 'b');""")
        files = []
        for number in range(4):
            if number:
                make_database(self.folder / f"{number}.sqlite", number)
            self.tool("import-sqlite", f"{number}.sqlite", f"{number}.db", "--utc-offset", "Z")
            files.append(self.write(f"{number}.json", self.tool("model", "recover", f"{number}.db").stdout))
        self.check_all(
            files,
            """const auto store = hb::Store::open<AllEntities>("0.db", {.model_file = "0.json"});
            const auto logs = store.box<the_log>();
            if (!store.migration().changes.empty() || logs.get(1)->entries.size() != 2) return 1;
            if (logs.get(2)->logs[0].id != "a" || the_log{}.kind != 2.5 || the_log{}.raw != hb::Bytes{1}) return 2;
            if (!logs.remove(1) || store.box<entry>().count() != 0) return 3;
            try { logs.remove(2); return 4; } catch (const hb::ConstraintViolation&) {}""",
        )

    def test_real_files(self):
        real = sorted(shared_material("objectbox/models").iterdir())
        self.check_all([file for file in real if self.tool("model", "check", file, status=None).returncode == 0])

    def test_what_cannot_be_declared_is_refused(self):
        wide = model(entity(1, 1000, "Wide", *((f"f{number}", 5) for number in range(200))))
        self.assertIn("201 fields", self.tool("model", "cpp", self.write("a.json", wide), status=1).stderr)
        dotted = model(entity(1, 1000, "Note", ("a.b", 5)))
        self.assertIn('"a.b"', self.tool("model", "cpp", self.write("a.json", dotted), status=1).stderr)
        self.assertIn("namespace", self.tool("model", "cpp", "a.json", "--namespace", "a {", status=1).stderr)
