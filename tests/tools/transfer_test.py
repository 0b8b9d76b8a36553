"""hanabox export and hanabox import"""

import json
import os
import resource
import shutil

from support.model_files import entity, model
from support.programs import IS_SANITIZED, RELEASED, TOOL, ProgramTest

NOTE = entity(1, 1000, "Note", ("text", 9), ("date", 10))
NOTES = [{"id": 1, "text": "\u00e4\U0001f600", "date": 86_400_000}, {"id": 2, "text": "", "date": 0}]
LINES = "".join(json.dumps(note, ensure_ascii=False) + "\n" for note in NOTES)


class Transfer(ProgramTest):
    def setUp(self):
        super().setUp()
        self.tool("migrate", "s", "--model", self.write("model.json", model(NOTE)))

    def notes(self):
        return [json.loads(line) for line in self.tool("export", "s", "note").stdout.splitlines()]

    def test_files_as_people_save_them(self):
        for saved in [
            LINES.encode("utf-8-sig"),
            LINES.encode("utf-16"),
            LINES.encode("utf-16-be"),
            ("\n" + LINES.replace("\n", "\r\n\r\n")).encode(),
            LINES.strip().replace('"text"', '"Text"').replace("86400000", '"1970-01-02T01:00+01:00"').encode(),
            json.dumps(NOTES, indent=2).encode(),
        ]:
            with self.subTest(saved):
                (self.folder / "in.json").write_bytes(saved)
                self.assertEqual(self.tool("import", "s", "Note", "in.json").stdout, "imported 2 objects\n")
                self.assertEqual(self.notes(), NOTES)
                shutil.rmtree(self.folder / "s")
                self.tool("migrate", "s", "--model", "model.json")

    def test_an_error_names_line_property_and_cause_and_a_flag_settles_it(self):
        self.write("in.json", LINES + '{"date": "1970-01-01 01:00", "extra": 1}')
        flags = []
        for cause, flag in [
            ("Line 3: Note.date: .* no time zone", ["--utc-offset", "+01:00"]),
            ('Line 3: Note: the key "extra"', ["--ignore", "extra"]),
        ]:
            self.assertRegex(self.tool("import", "s", "Note", "in.json", *flags, status=1).stderr, cause)
            self.assertEqual(self.notes(), [])
            flags += flag
        self.tool("import", "s", "Note", "in.json", *flags)
        self.assertEqual(self.notes(), [*NOTES, {"id": 3, "text": "", "date": 0}])
        self.call(TOOL, "import", "s", "Note", "-", "--replace", input='{"id": 3, "text": "piped"}')
        self.assertEqual(self.notes()[2]["text"], "piped")

    def test_rename_keeps_the_ids_that_ignore_would_change(self):
        self.write("in.json", '{"NoteId": 7, "Body=": "a"}')
        self.assertIn("--rename NoteId=id", self.tool("import", "s", "Note", "in.json", status=1).stderr)
        body = ["import", "s", "Note", "in.json", "--rename", "Body==text"]
        self.assertRegex(self.tool(*body, "--ignore", "NoteId").stderr, "^warning: Line 1: Note gets ID 1, .* is 7")
        self.assertEqual(self.tool(*body, "--rename", "NoteId=id").stderr, "")
        self.assertEqual([(note["id"], note["text"]) for note in self.notes()], [(1, "a"), (7, "a")])
        self.assertIn("KEY=PROPERTY", self.tool(*body, "--rename", "NoteId", status=2).stderr)
        self.assertIn("renamed twice", self.tool(*body, "--rename", "Body==date", status=2).stderr)

    def test_wrong_names_are_named(self):
        self.assertIn("It has: Note", self.tool("export", "s", "Notes", status=1).stderr)
        self.assertIn("No such file", self.tool("import", "s", "Note", "none.json", status=1).stderr)
        self.assertIn("directory", self.tool("import", "s", "Note", ".", status=1).stderr)
        self.tool("import", "s", status=2)

    def test_a_whole_store_makes_the_round_trip_and_retired_data_can_be_saved(self):
        shutil.copytree(RELEASED, self.folder / "old")
        exported = self.tool("export", "old").stdout
        self.tool("migrate", "new", "--model", RELEASED / "model.json")
        self.tool("import", "new", self.write("all.jsonl", exported))
        self.assertCountEqual(self.tool("export", "new").stdout.splitlines(), exported.splitlines())
        self.assertEqual(self.tool("export", "old", "Tag", "--retired").stdout, '{"id":1,"motto":"retired"}\n')
        self.assertEqual(self.tool("export", "old", "Scrap", "--retired").stdout, '{"id":1,"text":"retired too"}\n')
        self.assertIn("purge entity Scrap", self.tool("purge", "old").stdout)
        self.assertEqual(self.tool("export", "old", "--retired").stdout, "")
        self.assertEqual(self.tool("export", "old").stdout, exported)

    def test_endless_input_is_refused_under_a_memory_cap(self):
        def cap():
            if IS_SANITIZED:  # It needs all the address space, and has a limit of its own.
                os.environ["ASAN_OPTIONS"] = "hard_rss_limit_mb=256"
            else:
                resource.setrlimit(resource.RLIMIT_AS, (256 << 20, 256 << 20))

        for start, filling, cause in [('{"text": "', "x", "the limit"), ('{"text": ', "[", "64 levels")]:
            feed = 'printf %s "$1"; tr "\\0" "$2" </dev/zero'
            script = f'({feed}) | "$0" import s Note - --max-object-bytes 4MiB'
            result = self.call("sh", "-c", script, TOOL, start, filling, status=1, preexec_fn=cap, timeout=120)
            self.assertIn(cause, result.stderr)
