"""The examples, on the real files, against other ways of counting."""

import json
import random
import re
import shutil
from pathlib import Path

from support.programs import BUILD, SOURCE, ProgramTest

UNICODE_DATA = "/usr/share/unicode/UnicodeData.txt"
CHINOOK = SOURCE.parent / "shared/chinook"
ISO_CODES = Path("/usr/share/iso-codes/json")


class Examples(ProgramTest):
    def lines(self, example, *words):
        return self.call(BUILD / "bin" / example, "s", *words).stdout.splitlines()

    def awk(self, program):
        return self.call("awk", "-F;", program, UNICODE_DATA).stdout.splitlines()

    def test_quick_start(self):
        self.assertEqual(self.lines("quick_start"), ["1: Buy milk (Ada)"])
        self.assertEqual(self.lines("quick_start"), ["1: Buy milk (Ada)", "2: Buy milk (Ada)"])
        # Whichever compiler built it, it writes the same model file.
        self.assertEqual(self.read("notes.json"), (SOURCE / "model/notes.json").read_text())
        program = (SOURCE / "examples/quick_start.cpp").read_text()
        self.assertLess(len(program.splitlines()), 40)
        self.assertIn(program, (SOURCE / "README.md").read_text())

    def test_unicode(self):
        self.lines("unicode", "load")
        self.assertEqual(self.lines("unicode", "count"), self.awk("END { print NR }"))
        self.assertEqual(self.lines("unicode", "count", "Lu"), self.awk('$3 == "Lu" { n++ } END { print n }'))
        categories = self.awk("{ n[$3]++ } END { for (c in n) print c, n[c] }")
        self.assertEqual(self.lines("unicode", "categories"), sorted(categories))
        faces = self.awk('$2 ~ /(^|[ -])CAT([ -]|$)/ && $2 ~ /(^|[ -])FAC/ { print "U+" $1 "\\t" $3 "\\t" $2 }')
        shortest_first = sorted(faces, key=lambda line: len(line.replace("-", " ").split()))
        self.assertEqual(self.lines("unicode", "search", "cat", "fac"), shortest_first)
        self.assertEqual(
            self.lines("unicode", "show", "U+00E9")[:2],
            [
                "U+00E9\tLl\tLATIN SMALL LETTER E WITH ACUTE",
                "  upper case:  U+00C9\tLu\tLATIN CAPITAL LETTER E WITH ACUTE",
            ],
        )
        self.write("bad.txt", "0041;A;Lu;0;L;;;;;N;;;;0061;\n0042;B\n")
        self.assertIn("line 2", self.call(BUILD / "bin/unicode", "s", "load", "bad.txt", status=1).stderr)
        self.assertEqual(self.lines("unicode", "count"), self.awk("END { print NR }"))

    def test_countries(self):
        countries = json.loads((ISO_CODES / "iso_3166-1.json").read_text())["3166-1"]
        parts = json.loads((ISO_CODES / "iso_3166-2.json").read_text())["3166-2"]
        self.assertEqual(self.lines("countries", "load"), [f"{len(countries)} countries, {len(parts)} subdivisions"])
        with_cantons = sorted({part["code"][:2] for part in parts if part["type"] == "Canton"})
        self.assertEqual([line[:2] for line in self.lines("countries", "with", "canton")], with_cantons)
        french = [part for part in parts if part["code"].startswith("FR-")]
        tree = self.lines("countries", "tree", "FR")[1:]
        self.assertCountEqual([line.split()[0] for line in tree], [part["code"] for part in french])
        self.assertEqual(sum(line.startswith("    ") for line in tree), sum("parent" in part for part in french))
        left = f"{len(countries) - 1} countries, {len(parts) - len(french)} subdivisions"
        self.assertEqual(self.lines("countries", "remove", "FR"), [left])
        self.tool("check", "s")

    def test_glosses_with_random_vectors_in_place_of_the_models(self):
        def glosses(*words, **options):
            return self.call(BUILD / "bin/glosses", "s", *words, **options)

        def embedded(label):
            chance = random.Random(label)
            return label + "\t" + " ".join(str(chance.gauss(0, 1)) for _ in range(384)) + "\n"

        self.assertEqual(self.lines("glosses", "load"), ["117659 glosses"])
        chosen = [line.split("\t") for line in self.lines("glosses", "texts")[::1000]]
        glosses("learn", input="".join(embedded(label) for label, _ in chosen))
        self.assertEqual(len(self.lines("glosses", "texts")), 117659 - len(chosen))
        label, text = chosen[0]
        self.assertEqual(glosses("search", input=embedded(label)).stdout.splitlines()[0], f"0.00\tentity\t{text}")
        adverbs = [line.split("\t")[2] for line in glosses("search", "adv", input=embedded(label)).stdout.splitlines()]
        self.assertCountEqual(adverbs, [text for _, text in chosen[-3:]])
        self.assertIn("Gloss.meaning has 2 numbers", glosses("learn", input="2\t1 2\n", status=1).stderr)

    def test_chinook_answers_as_sqlite_does(self):
        if not CHINOOK.exists():
            self.skipTest("the Chinook database is not in ../shared; the benchmark's test covers the same reports")
        exercises = (CHINOOK / "exercises.sql").read_text()
        copy = shutil.copyfile(CHINOOK / "chinook.sqlite", self.folder / "chinook.sqlite")
        ours = self.call(BUILD / "bin/chinook", copy).stdout
        answers = re.split(r"(?m)^Q\d+ .*\n", self.call("sqlite3", copy, input=exercises).stdout)
        self.assertEqual(len(answers), 1 + 17)
        self.assertEqual(re.split(r"(?m)^Q\d+ .*\n", ours), answers)

    def test_tasks(self):
        script = "add Buy milk\nadd\nadd Call Ada\ndone 1\ndone 9\nlist\nremove 2\n"
        result = self.call(BUILD / "bin/tasks", "s", input=script)
        expected = ["+ 1 Buy milk", "+ 2 Call Ada", "- 1", "[x] 1 Buy milk", "[ ] 2 Call Ada", "- 2"]
        self.assertEqual(result.stdout.splitlines(), expected)
        self.assertRegex(result.stderr, r"Task.text refuses.*\nTask 9 is not in the store")
