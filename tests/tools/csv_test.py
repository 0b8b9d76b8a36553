"""hanabox import and hanabox export, with CSV and TSV"""

import csv
import io
import json
import random
import shutil
import subprocess

from support.model_files import entity, model
from support.programs import RELEASED, TOOL, ProgramTest

OPTIONAL = {"hanabox": {"optional": True}}
PERSON = entity(
    1,
    1000,
    "Person",
    ("last_name", 9),
    ("price", 8),
    ("born", 10),
    ("active", 1),
    ("note", 9, OPTIONAL),
    ("visits", 6, OPTIONAL),
    ("boss", 11, {"flags": 520, "relationTarget": "Person"}),
    ("extra", 13),
)
BLANK = {"id": 1, "last_name": "", "price": 0, "born": 0, "active": False}
BLANK |= {"note": None, "visits": None, "boss": None, "extra": None}
DAY = 1_612_051_200_000  # 31 January 2021
HEADER = ["id", "last_name", "price", "born", "active", "note", "boss"]
ROWS = [
    ["3", "Émile €", "1234.5", "2021-01-31", "true", 'a, "b";\nc', "7"],
    ["7", '5" disk', "-0.25", "2021-01-31", "false", "", ""],
]
PEOPLE = [
    BLANK
    | {"id": 3, "last_name": "Émile €", "price": 1234.5, "born": DAY, "active": True, "note": ROWS[0][5], "boss": 7},
    BLANK | {"id": 7, "last_name": '5" disk', "price": -0.25, "born": DAY},
]


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


class CsvTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.tool("migrate", "empty", "--model", self.write("model.json", model(PERSON)))

    def start_again(self):
        shutil.rmtree(self.folder / "s", ignore_errors=True)
        shutil.copytree(self.folder / "empty", self.folder / "s")

    def load(self, content, *flags, name="in.csv", status=0):
        self.start_again()
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.tool("import", "s", "Person", name, *flags, status=status)

    def people(self):
        return [json.loads(line) for line in self.tool("export", "s", "Person").stdout.split("\n")[:-1]]

    def values(self, name, content, *flags):
        self.load(content, *flags)
        return [person[name] for person in self.people()]

    def refusal(self, content, *flags):
        message = self.load(content, *flags, status=1).stderr
        self.assertEqual(self.people(), [])
        return message

    def exported(self, name, *flags):
        """As bytes, since text mode would change the line ends."""
        return subprocess.check_output([TOOL, "export", "s", name, *flags], cwd=self.folder)


class Import(CsvTest):
    def test_any_mix_of_the_ways_to_save_a_file_gives_the_same_objects(self):
        for seed in range(60):
            rng = random.Random(seed)
            delimiter = rng.choice(",;\t|")
            mark, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")])
            day = rng.choice(["2021/01/31", "31 Jan 2021", "31.01.2021", "1/31/2021", "Sunday, January 31, 2021"])
            spell = rng.choice([str.upper, str.title, lambda name: name.replace("_", " ") + " "])
            table = [[spell(name) for name in HEADER], *map(list, ROWS)]
            table[0][0], table[0][6] = rng.choice([(table[0][0], table[0][6]), ("PersonId", "boss_id")])
            table[1][2:5] = [f"1{group}234{mark}5", day, rng.choice(["TRUE", "yes", "t", "1"])]
            table[2][2] = f" -0{mark}25"
            order, spare = rng.sample(range(len(HEADER)), len(HEADER)), [""] * rng.randrange(2)
            table = [[row[at] for at in order] + spare for row in table]
            table.insert(rng.randrange(4), rng.choice([[], [""] * 7, ["  "]]))
            title = rng.choice([[], [["People, as of today"], []], [["Exported by", "Ada"], ["Rows", "2"]]])
            text = saved(
                title + table,
                delimiter=delimiter,
                lineterminator=rng.choice(["\n", "\r\n"]),
                quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL]),
            )
            text = rng.choice(["", f"sep={delimiter}\n"]) + rng.choice([text, text.rstrip("\r\n")])
            encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
            flags = ["--encoding", "windows-1252"] * (encoding == "cp1252")
            with self.subTest(seed=seed, text=text, encoding=encoding):
                result = self.load(text.encode(encoding), *flags, name=rng.choice(["in.csv", "IN.TSV", "in.txt"]))
                self.assertEqual(self.people(), PEOPLE)
                self.assertEqual("What stands above it is left out" in result.stderr, bool(title))

    def test_typed_files_pipes_and_json_under_any_name(self):
        self.assertEqual(self.values("last_name", 'id, last_name\r1, "a, b" \r2,  5" disk \r'), ["a, b", '5" disk'])
        self.assertEqual(self.values("last_name", "id,last_name\n1, a \n"), [" a "])
        self.assertEqual(self.values("last_name", '{"last_name": "json"}'), ["json"])
        self.assertEqual(self.values("last_name", "[Report]\nlast_name\nx"), ["x"])
        self.start_again()
        rows = [["last_name"], *([f"line\r\n{number}é"] for number in range(40_000))]
        subprocess.check_output(
            [TOOL, "import", "s", "Person", "-"], input=saved(rows).encode("utf-16"), cwd=self.folder
        )
        self.assertTrue([[person["last_name"]] for person in self.people()] == rows[1:])

    def test_what_is_ambiguous_names_its_line_and_column_and_a_flag_settles_it(self):
        for name, cell, delimiter, flags, value in [
            ("born", "02/01/1970", ",", ["--date-order", "dmy"], 86_400_000),
            ("born", "01.02.1970", ";", ["--date-order", "mdy"], 86_400_000),
            ("born", "86400", ",", ["--epoch", "seconds"], 86_400_000),
            ("born", "86400", ",", ["--epoch", "milliseconds"], 86_400),
            ("born", "1 Jan 1970 1:30 PM", ",", ["--utc-offset", "+13:30"], 0),
            ("price", "1,234", ",", ["--decimal-mark", "point"], 1234),
            ("price", "1,234", "\t", ["--decimal-mark", "comma"], 1.234),
            ("price", "1.234", ";", ["--decimal-mark", "comma"], 1234),
            ("visits", "1.000", ",", ["--decimal-mark", "comma"], 1000),
            ("visits", "1,000", ";", ["--decimal-mark", "point"], 1000),
            ("price", "", ",", ["--nulls-as-defaults"], 0),
        ]:
            with self.subTest(cell):
                text = saved([["title"], ["note", name], [], ["two\nlines", cell]], delimiter=delimiter)
                self.assertRegex(self.refusal(text), f'Line 4, column 2 \\("{name}"\\): .*{flags[0]}')
                self.assertEqual(self.values(name, text, *flags), [value])

    def test_the_rules_for_numbers_and_for_empty_cells(self):
        self.assertEqual(self.values("price", "price,id\n1.234,\n1e3,\n\u22122,\n+.5,"), [1.234, 1000, -2, 0.5])
        self.assertEqual(
            self.values("price", "price;id\n1,234;\n0,5;\n1.234;\n1.234.567;"), [1.234, 0.5, 1234, 1234567]
        )
        self.assertEqual(self.values("visits", "visits\n12.0\n007\n1 000\n1.2E+3"), [12, 7, 1000, 1200])
        self.assertEqual(self.values("note", 'id,note\n1,\n2,""\n3,NULL', "--null", "NULL"), [None, "", None])
        self.assertEqual(self.values("extra", 'id,extra\n1,12\n2,007\n3,true\n4,\n5,""'), [12, "007", True, None, ""])

    def test_quotes_mark_text_unless_everything_has_them(self):
        self.assertEqual(self.values("note", 'note\na\n""\n\nb'), ["a", "", "b"])
        self.assertEqual(self.values("note", 'id,note\n""\n1,a'), ["a"])
        self.assertEqual(self.values("note", '"id","note"\n1,"NA"\n2,NA\n3,""', "--null", "NA"), ["NA", None, ""])
        self.assertEqual(self.values("note", '"id","note"\n"1","NA"\n"2",""', "--null", "NA"), [None, None])

    def test_bad_files_name_the_cause(self):
        for content, cause in [
            ("", "empty"),
            (b"PK\x03\x04", "Save the sheet as CSV"),
            ("id,last_name\n1,É".encode("cp1252"), "Line 2, column 2.*--encoding windows-1252"),
            ("id,last_name\n1,é".encode("utf-16")[:-1], "Line 2, column 2"),
            ("id,surname\n1,a", 'Line 1, column 2: .*"surname".*--rename surname=PROPERTY'),
            ("1,a\n2,b", 'Line 1, column 1: the header has "1"'),
            ("Who,Town\nAda,Oslo\nBob,Note", 'Line 1, column 1: the header has "Who"'),
            ("id,note,Note\n1,a,b", "column 3: .* both for note"),
            ('id,note\n1,a\n2,"b\n3,c', "Line 3, column 2: a quote opens"),
            ('id,note\r\n1,"a\r\nb"\r\n2,"b"c\r\n', "Line 4, column 2: something follows the quote"),
            ("id,note,price\n1,a", "Line 2, column 3: the row ends after 2 cells"),
            ("id,note\n1,a,b", 'Line 2, column 3: "b" stands in a column'),
            ("last_name,note\na,b\nlast_name,note", "Line 3: the header stands here again"),
            ("price\tid\n1.234\t\n0,5\t", 'Line 3, column 1.*"1.234" on line 2'),
            ("price;id\n1,23,4.5;", "no number with the decimal point"),
            ("price\n12 kg", 'Line 2, column 1.*"12 kg"'),
            ("visits\n1.23457E+15", "lost its last digits"),
            ("visits\n1.5", "whole number"),
            ("born\n31/01/21", "four digits"),
            ("born\n30 Feb 2021", "no day of the calendar"),
            ("id\n1\n1", "Line 3: Person 1 is in the store already"),
            ("id,boss\n1,2", "Line 2: Person.boss links Person 2"),
            ('extra\n"""a"", ""b"": 1"', "expected one value in JSON"),
            ("id\n" + "," * 20_000, "16384 cells"),
        ]:
            with self.subTest(content[:40]):
                self.assertRegex(self.refusal(content), cause)
        self.assertIn("iconv", self.refusal("id\n1", "--encoding", "klingon"))
        self.assertIn("name the entity", self.tool("import", "s", "in.csv", status=1).stderr)
        endless = '(echo note; printf \\"; yes) | "$0" import s Person - --max-object-bytes 1MiB'
        self.assertIn("the limit", self.call("sh", "-c", endless, TOOL, status=1, timeout=120).stderr)

    def test_the_flags_of_json_apply(self):
        text = "Id,Surname,Age,boss\n9,a,1,0\n"
        result = self.load(text, "--rename", "surname=last_name", "--ignore", "age", "--ignore", "id")
        self.assertRegex(result.stderr, r'(?s)gets ID 1, .*"9".*links to ID 0')
        self.tool("import", "s", "Person", self.write("new.csv", "id,note\n1,b\n,c"), "--replace")
        self.assertEqual(self.people(), [BLANK | {"note": "b"}, BLANK | {"id": 2, "note": "c"}])


class Export(CsvTest):
    def test_any_text_stays_text_in_a_spreadsheet_and_comes_back_unchanged(self):
        rng = random.Random(1)
        parts = [*"=+-@\t\r\n' \",;|a1\0\uff1d\ufeff", "true", '{"', "sep=", "not-utf8:"]
        texts = ["".join(rng.choices(parts, k=rng.randrange(4))) for _ in range(1500)]
        lines = [{"last_name": it, "note": rng.choice([it, None]), "extra": it, "price": -1} for it in texts]
        self.load("\n".join(map(json.dumps, lines)), name="in.jsonl")
        before = self.people()
        for flags, delimiter in [(["csv"], ","), (["tsv", "--bom"], "\t")]:
            content = self.exported("Person", "--format", *flags)
            self.assertEqual(content.startswith(b"\xef\xbb\xbf"), "--bom" in flags)
            text = content.decode("utf-8-sig").replace("\0", "0")
            for row in csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter):
                self.assertEqual(row.pop("price"), "-1.0")
                for cell in row.values():
                    self.assertNotRegex(cell, "^ *[-=+@\t\r\n\uff1d]")
            self.load(content)
            self.assertTrue(self.people() == before)

    def test_every_type_makes_the_round_trip(self):
        for data in [RELEASED / "data.mdb", RELEASED.with_name("format-2") / "types.mdb"]:
            shutil.rmtree(self.folder / "s", ignore_errors=True)
            (self.folder / "s").mkdir()
            shutil.copy(data, self.folder / "s/data.mdb")
            before = self.tool("export", "s").stdout
            for each in json.loads(self.tool("model", "recover", "s").stdout)["entities"]:
                with self.subTest(each["name"]):
                    (self.folder / "out.csv").write_bytes(self.exported(each["name"], "--format", "csv"))
                    self.tool("import", "s", each["name"], "out.csv", "--replace")
                    self.assertEqual(self.tool("export", "s").stdout, before)

    def test_what_a_table_cannot_hold_is_refused(self):
        for words in [["--format", "csv"], ["Person", "--format", "csv", "--retired"], ["--bom"], ["--format", "xls"]]:
            self.tool("export", "s", *words, status=2)
