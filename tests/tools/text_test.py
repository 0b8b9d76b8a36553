"""The tool on stores with a text index, and the generator of the tokenizer's tables."""

import json
import sys
from pathlib import Path

import lmdb

from support.model_files import entity, model
from support.programs import SOURCE, ProgramTest


def notes(code=9, index_type="text(1)"):
    index = {"indexId": "1:9", "hanabox": {"indexType": index_type}}
    return model(entity(1, 1000, "Note", ("text", code, index)), lastIndexId="1:9")


class Text(ProgramTest):
    def add_notes(self, *texts, status=0):
        lines = "".join(json.dumps({"text": text}) + "\n" for text in texts)
        return self.tool("import", "s", "Note", self.write("notes.jsonl", lines), status=status)

    def index_entries(self, replacement=None):
        """Those of the store's one index, which may first be given others."""
        with lmdb.open(str(self.folder / "s"), max_dbs=99) as environment, environment.begin(write=True) as both:
            (name,) = (name for name, _ in both.cursor() if name.startswith(b"index/"))
            table = environment.open_db(name, txn=both)
            if replacement is not None:
                both.drop(table, delete=False)
                both.cursor(table).putmulti(replacement.items())
            return dict(both.cursor(table))

    def test_it_builds_and_fills_the_index_as_the_format_page_says(self):
        self.tool("migrate", "s", "--model", self.write("plain.json", model(entity(1, 1000, "Note", ("text", 9)))))
        self.add_notes("Fox fog fox")
        built = self.tool("migrate", "s", "--model", self.write("a.json", notes()))
        self.assertEqual(built.stdout, "add text(1) index on Note.text\n")
        self.add_notes("fox")
        lengths = bytes([0, 0, 2, 6, 1, 6, 0, 1, 2, 0])
        fog = b"\0\3fog" + bytes([1, 3, 1, 6, 1])
        fox = b"\2\1x" + bytes([2, 9, 1, 7, 2, 2, 0, 2, 1, 2, 0])
        self.assertEqual(self.index_entries()[b"\0fox\0" + (2).to_bytes(8, "big")][:-4], lengths + fog + fox)
        self.assertEqual(self.tool("check", "s").stdout, "ok\n")

    def test_check_names_an_object_that_the_index_is_behind_with_and_salvage_mends_that(self):
        self.tool("migrate", "s", "--model", self.write("a.json", notes()))
        self.add_notes("red fox")
        earlier = self.index_entries()
        self.add_notes("grey fox")
        self.index_entries(earlier)
        damaged = self.tool("check", "s", status=1)
        self.assertIn("index Note.text has other words than object 2", damaged.stdout + damaged.stderr)
        self.assertIn("counts 2 words, and its objects have 4", damaged.stdout + damaged.stderr)
        self.tool("salvage", "s", "saved")
        self.assertEqual(self.tool("check", "saved").stdout, "ok\n")

    def test_it_does_not_write_past_a_stemmer_or_another_tokenizer_and_can_replace_those(self):
        for index_type in ("text(1, english)", "text(2)"):
            self.tool("migrate", "s", "--model", self.write("a.json", notes(index_type=index_type)))
            self.assertIn(f"{index_type} index, which this program cannot", self.add_notes("fox", status=1).stderr)
            self.assertIn("index of Note.text was not checked", self.tool("check", "s").stderr)
        self.assertIn("index of Note.text is left for the next open", self.tool("salvage", "s", "saved").stderr)
        self.tool("migrate", "s", "--model", self.write("a.json", notes()))
        self.add_notes("fox")
        self.assertEqual(self.tool("check", "s").stdout, "ok\n")

    def test_model_commands_know_the_index(self):
        header = self.tool("model", "cpp", self.write("a.json", notes(code=30))).stdout
        self.assertIn("(text, hb::text_indexed)", header)
        self.assertIn("<hanabox/text_search.hpp>", header)
        refused = self.tool("model", "check", self.write("a.json", notes(code=5)), status=1)
        self.assertIn("Note.text has a text index, and holds no strings", refused.stderr)

    def test_the_tables_are_what_the_script_makes_of_the_unicode_data(self):
        if "DerivedAge-15.0.0" not in Path("/usr/share/unicode/DerivedAge.txt").read_text():
            self.skipTest("the tables are of Unicode 15.0, and another version is installed")
        for table in ("character_table", "normalization_table"):
            made = self.call(sys.executable, SOURCE / "tools/scripts/word_tables.py", table, "/usr/share/unicode")
            self.assertEqual(made.stdout, (SOURCE / f"include/hanabox/core/unicode/{table}.hpp").read_text())
