"""The hanabox tool, run as users and git run it."""

import json
import shutil

from support.model_files import entity, model
from support.programs import BUILD, SOURCE, TOOL, ProgramTest, shared_material

NOTE = entity(1, 1000, "Note", ("text", 9))
ANT = entity(2, 2000, "Ant", ("legs", 5))
BEAR = entity(2, 3000, "Bear", ("fur", 9))


class Usage(ProgramTest):
    def test_help_has_examples_and_version_has_a_number(self):
        for command in ["", "model", "model merge", "model cpp", "migrate", "info"]:
            self.assertRegex(self.tool(*command.split(), "--help").stdout, r"Examples?:\n  (hanabox|git) ")
        self.assertRegex(self.tool("--version").stdout, r"^hanabox \d+\.\d+\.\d+\n$")

    def test_wrong_usage_exits_with_2(self):
        for command in ["", "model", "modle check x", "model check", "model check a b", "migrate s", "info s --fast"]:
            result = self.tool(*command.split(), status=2)
            self.assertEqual(result.stdout, "")
            self.assertIn("--help", result.stderr)

    def test_a_problem_in_the_input_exits_with_1_and_makes_nothing(self):
        self.write("cut.json", model(NOTE)[:90])
        for command, cause in [
            ("model check none.json", "does not exist"),
            ("model hash cut.json", "cut short"),
            ("model repair cut.json", "cut short"),
            ("model recover none", "does not exist"),
            ("info cut.json", "not a hanabox store"),
            ("migrate s --model cut.json", "cut short"),
            ("migrate s --model none.json", "does not exist"),
        ]:
            result = self.tool(*command.split(), status=1)
            self.assertEqual(result.stdout, "")
            self.assertIn(cause, result.stderr)
        self.assertEqual([path.name for path in self.folder.iterdir()], ["cut.json"])


class ModelFiles(ProgramTest):
    def test_check_names_what_hanabox_lacks(self):
        vector = ("embedding", 28, {"flags": 8, "indexId": "1:9"})
        self.write("a.json", model(entity(1, 1000, "Note", vector, ("ttl", 10, {"flags": 65536})), lastIndexId="1:9"))
        result = self.tool("model", "check", "a.json")
        self.assertEqual(result.stdout, "ok: 1 entity\n")
        self.assertRegex(result.stderr, r"Note.embedding has a vector index.*\n.*Note.ttl .*expiration time")

    def test_diff_lists_changes_and_warns_of_a_rename(self):
        changed = entity(1, 1000, "Memo", ("text", 9), ("body", 9))
        del changed["properties"][1]
        result = self.tool("model", "diff", self.write("a.json", model(NOTE)), self.write("b.json", model(changed)))
        expected = ["rename entity Note to Memo", "add property Memo.body (string)", "retire property Memo.text"]
        self.assertEqual(result.stdout.splitlines(), expected)
        self.assertIn("renamed_from", result.stderr)
        self.assertEqual(self.tool("model", "diff", "a.json", "a.json").stdout, "")

    def test_hashes_ignore_formatting_and_only_the_full_one_sees_indexes(self):
        def hashes(text):
            return self.tool("model", "hash", self.write("a.json", text)).stdout.splitlines()

        plain = hashes(model(NOTE))
        self.assertRegex("\n".join(plain), r"^base [0-9a-f]{32}\nfull [0-9a-f]{32}$")
        self.assertEqual(hashes(json.dumps(json.loads(model(NOTE)), sort_keys=True)), plain)
        indexed = hashes(model(entity(1, 1000, "Note", ("text", 9, {"flags": 8}))))
        self.assertEqual([a == b for a, b in zip(plain, indexed, strict=True)], [True, False])
        self.assertNotEqual(hashes(model(NOTE, ANT))[0], plain[0])

    def test_repair_renumbers_a_clash_and_mends_references(self):
        keeper = {**NOTE, "relations": [{"id": "1:50", "name": "bears", "targetId": "2:3000"}]}
        self.write("a.json", model(keeper, ANT, BEAR, lastRelationId="1:50"))
        self.assertIn("same ID", self.tool("model", "check", "a.json", status=1).stderr)
        self.assertIn("entity Bear is now 3:3000", self.tool("model", "repair", "a.json").stdout)
        repaired = self.read("a.json")
        self.assertEqual(json.loads(repaired)["entities"][0]["relations"][0]["targetId"], "3:3000")
        self.assertIn("nothing to repair", self.tool("model", "repair", "a.json").stderr)
        self.assertEqual(self.read("a.json"), repaired)

    def test_the_json_schema_accepts_sound_files_and_no_others(self):
        def validate(*files, status=0):
            instances = [word for file in files for word in ("-i", file)]
            self.call(shutil.which("jsonschema"), *instances, SOURCE / "model" / "model.schema.json", status=status)

        own = [*SOURCE.glob("model/*[!a].json"), *SOURCE.glob("tests/tools/*.json")]
        self.assertGreater(len(own), 3)
        validate(*own)
        validate(self.write("a.json", model(entity(1, 1000, "Note", ("text", 99)))), status=1)
        validate(self.write("a.json", model(entity(1, 1000, "Note", ("owner", 11)))), status=1)
        real = shared_material("objectbox/models").iterdir()
        validate(*(file for file in real if self.tool("model", "check", file, status=None).returncode == 0))


class Git(ProgramTest):
    def git(self, *words, status=0):
        self.call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *words, status=status)

    def branch_out(self, ours, theirs):
        self.git("init", "-b", "main")
        for checkout, text in [("main", model(NOTE)), ("-b other", theirs), ("main", ours)]:
            self.git("checkout", *checkout.split(), status=None)
            self.write("model.json", text)
            self.git("add", "model.json")
            self.git("commit", "-m", "Change the model")

    def install_driver(self):
        self.git("config", "merge.hanabox.driver", f"'{TOOL}' model merge %O %A %B")
        self.write(".gitattributes", "model.json merge=hanabox\n")

    def assert_has_ant_and_bear(self):
        self.tool("model", "check", "model.json")
        entities = [(it["name"], it["id"]) for it in json.loads(self.read("model.json"))["entities"]]
        self.assertEqual(entities, [("Note", "1:1000"), ("Ant", "2:2000"), ("Bear", "3:3000")])

    def test_the_merge_driver_settles_a_clash(self):
        self.branch_out(model(NOTE, ANT), model(NOTE, BEAR))
        self.install_driver()
        self.git("merge", "--no-edit", "other")
        self.assert_has_ant_and_bear()

    def test_the_merge_driver_leaves_a_real_conflict_to_a_person(self):
        ours = model({**NOTE, "name": "Memo"})
        self.branch_out(ours, model({**NOTE, "name": "Post"}))
        self.install_driver()
        self.git("merge", "--no-edit", "other", status=1)
        self.assertEqual(self.read("model.json"), ours)

    def test_repair_settles_the_markers_of_a_plain_merge(self):
        self.branch_out(model(NOTE, ANT), model(NOTE, BEAR))
        for style in ["merge", "diff3"]:
            self.git("-c", f"merge.conflictStyle={style}", "merge", "--no-edit", "other", status=1)
            self.assertIn("conflict markers", self.tool("model", "check", "model.json", status=1).stderr)
            self.tool("model", "repair", "model.json")
            self.assert_has_ant_and_bear()
            self.git("reset", "--hard")


class Stores(ProgramTest):
    def migrate(self, *more, status=0):
        return self.tool("migrate", "s", "--model", "model.json", *more, status=status).stdout

    def load_characters(self):
        self.write("two.txt", "0041;A;Lu;0;L;;;;;N;;;;0061;\n0042;B;Lu;0;L;;;;;N;;;;0062;\n")
        self.call(BUILD / "bin" / "unicode", "s", "load", "two.txt")
        return json.loads(self.tool("model", "recover", "s").stdout)

    def test_migrate_makes_a_store_and_recover_gives_its_file_back(self):
        self.write("model.json", model(NOTE, retiredEntityUids=[77]))
        plan = self.migrate("--dry-run")
        self.assertFalse((self.folder / "s").exists())
        self.assertEqual(plan, "create the store\nadd entity Note with 2 properties\n")
        self.assertEqual(self.migrate(), plan)
        self.assertEqual(self.migrate(), "")
        self.assertEqual(self.tool("model", "recover", "s").stdout, self.read("model.json"))

    def test_a_dry_run_prints_what_is_then_done_even_past_a_skipped_version(self):
        file = self.load_characters()
        character = file["entities"][0]
        file["retiredPropertyUids"] += [int(character["properties"].pop(4)["id"].split(":")[1]), 500]
        character["properties"].append({"id": "13:600", "name": "age", "type": 5})
        character["lastPropertyId"] = "13:600"
        self.write("model.json", json.dumps(file))
        before = (self.folder / "s" / "data.mdb").read_bytes()
        plan = self.migrate("--dry-run")
        self.assertEqual(plan, "add property Character.age (int32)\nretire property Character.mirrored\n")
        self.assertEqual((self.folder / "s" / "data.mdb").read_bytes(), before)
        self.assertEqual(self.migrate(), plan)
        info = self.tool("info", "s").stdout
        self.assertRegex(info, r"(?s)Character: 2 objects.*age: int32.*Retired.*Character.mirrored.*\n  2  \d{4}-")
        self.assertIn(self.tool("model", "hash", "model.json").stdout.split()[3], info)
        self.assertEqual(self.tool("check", "s").stdout, "ok\n")

    def test_a_dry_run_meets_the_constraints_that_the_real_one_would(self):
        file = self.load_characters()
        file["entities"][0]["properties"][3]["flags"] |= 32
        self.write("model.json", json.dumps(file))
        for more in [["--dry-run"], []]:
            result = self.tool("migrate", "s", "--model", "model.json", *more, status=1)
            self.assertIn("Character.category cannot be unique", result.stderr)
