"""hanabox import-sqlite and hanabox export-sqlite"""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from decimal import Decimal

from support.model_files import entity, model
from support.programs import RELEASED, TOOL, ProgramTest, shared_material
from support.sqlite_schemas import contents_pair, make_database

SEEDS = 60 * int(os.environ.get("HANABOX_TEST_SCALE", "1"))
UTC = ["--utc-offset", "Z"]


class SqliteTest(ProgramTest):
    def make(self, sql):
        (self.folder / "in.sqlite").unlink(missing_ok=True)
        with closing(sqlite3.connect(self.folder / "in.sqlite")) as database:
            database.executescript("PRAGMA synchronous = OFF;" + sql)

    def move_in(self, *flags):
        shutil.rmtree(self.folder / "s", ignore_errors=True)
        result = self.tool("import-sqlite", "in.sqlite", "s", *flags)
        self.tool("check", "s")
        return result

    def refusal(self, *flags):
        shutil.rmtree(self.folder / "s", ignore_errors=True)
        message = self.tool("import-sqlite", "in.sqlite", "s", *flags, status=1).stderr
        self.assertFalse((self.folder / "s").exists())
        return message

    def objects(self, name):
        return [json.loads(line, parse_float=str) for line in self.tool("export", "s", name).stdout.splitlines()]

    def properties(self):
        """What `info` says of each, by its name."""
        lines = self.tool("info", "s").stdout.splitlines()
        return dict(line.strip().split(": ", 1) for line in lines if line.startswith("  ") and ": " in line)

    def ask(self, sql):
        with closing(sqlite3.connect(self.folder / "out.sqlite")) as database:
            return database.execute(sql).fetchall()

    def round_trip(self, *flags):
        self.move_in(*flags)
        (self.folder / "out.sqlite").unlink(missing_ok=True)
        self.tool("export-sqlite", "s", "out.sqlite", *flags)
        self.assertEqual(*contents_pair(self.folder / "in.sqlite", self.folder / "out.sqlite"))


class RoundTrips(SqliteTest):
    def test_chinook_needs_only_a_zone_and_comes_back_equal(self):
        shutil.copy(shared_material("chinook/chinook.sqlite"), self.folder / "in.sqlite")
        self.assertRegex(self.refusal(), "Employee.BirthDate, in the row with EmployeeId 1: .* --utc-offset")
        result = self.move_in(*UTC)
        self.assertEqual(result.stderr, "")
        self.assertIn("Track: 3503 objects\n", result.stdout)
        self.assertIn("PlaylistTrack: 8715 links in Playlist.PlaylistTrack\n", result.stdout)
        self.assertEqual(self.objects("Invoice")[0]["Total"], "1.98")
        self.round_trip("--utc-offset", "-05:30")

    def test_random_databases_come_back_equal_and_fit_their_own_model_again(self):
        for seed in range(SEEDS):
            with self.subTest(seed=seed):
                (self.folder / "in.sqlite").unlink(missing_ok=True)
                make_database(self.folder / "in.sqlite", seed)
                self.round_trip(*UTC)
                self.assert_comes_back_with_its_model()

    def everything(self, object_hook=None):
        """Numbers count by their value, since SQLite keeps no zeros at the end of a decimal."""
        lines = self.tool("export", "s").stdout.split("\n")[:-1]
        return [json.loads(line, parse_float=Decimal, object_hook=object_hook) for line in lines]

    def assert_comes_back_with_its_model(self, expected_change=None):
        before = self.everything(expected_change)
        self.write("model.json", self.tool("model", "recover", "s").stdout)
        (self.folder / "out.sqlite").replace(self.folder / "in.sqlite")
        self.move_in("--model", "model.json", *UTC)
        self.assertEqual(self.everything(), before)

    def test_every_type_goes_out_and_comes_back(self):
        def date_in_any_as_text(fields):
            return fields | {"maybe": "1970-01-01 00:00:00.005"} if fields.get("maybe") == {"date": 5} else fields

        for data in [RELEASED / "data.mdb", RELEASED.with_name("format-2") / "types.mdb"]:
            with self.subTest(data.name):
                shutil.rmtree(self.folder / "s", ignore_errors=True)
                (self.folder / "s").mkdir()
                shutil.copy(data, self.folder / "s/data.mdb")
                warnings = self.tool("export-sqlite", "s", "out.sqlite").stderr
                self.assertEqual("is an hb::Any with values" in warnings, data.name == "data.mdb")
                self.assert_comes_back_with_its_model(date_in_any_as_text)


class Derived(SqliteTest):
    def test_types_follow_declarations_and_values(self):
        self.make("""CREATE TABLE t (id INTEGER PRIMARY KEY, n INT NOT NULL, price DECIMAL(8,2), mixed INT, ok BOOLEAN,
                       vague BOOL, day DATE, at DATETIME, fine TIMESTAMP, nearly DATE, unix DATETIME, iso TEXT,
                       untyped, twice REAL AS (n * 2));
                     INSERT INTO t VALUES
                       (5, 1, 1.9, 1, 1, 1, '2021-01-31', '2021-01-31T01:00+01:00', '1970-01-01 00:00:00.000001Z',
                        '2021-01-31', 86400, '2021-01-31', x'00'),
                       (9, 2, 3, 'one', 0, 2, NULL, NULL, NULL, 'soon', NULL, NULL, NULL);""")
        warnings = self.move_in().stderr
        plain = {"id": "id", "n": "int64", "mixed": "any"}
        optional = {"price": "decimal", "ok": "bool", "vague": "int64", "day": "year_month_day", "at": "date"}
        optional |= {"fine": "date_nano", "nearly": "string", "unix": "int64", "iso": "string", "untyped": "bytes"}
        optional |= {"twice": "double"}
        self.assertEqual(self.properties(), plain | {name: f"optional<{kind}>" for name, kind in optional.items()})
        first, second = self.objects("t")
        self.assertEqual([first[it] for it in ["id", "price", "at", "fine"]], [5, "1.90", 1612051200000, 1000])
        self.assertEqual([second[it] for it in ["price", "mixed", "twice"]], ["3.00", "one", "4.0"])
        for part in ['t.nearly becomes string.*"soon"', "t.vague becomes int64.* 2 ", "--epoch", "twice is generated"]:
            self.assertRegex(warnings, part)
        self.assertIn("t.unix the times from 1970-01-02T00:00:00Z", self.move_in("--epoch", "seconds").stderr)
        self.assertEqual(self.objects("t")[0]["unix"], 86_400_000)

    def test_keys_that_cannot_be_ids_stay_unique_and_links_follow_sqlites_comparison(self):
        self.make("""CREATE TABLE child (id TEXT PRIMARY KEY, zero REFERENCES zero, code REFERENCES code, a, b,
                       mail REFERENCES zero (mail), FOREIGN KEY (b, a) REFERENCES pair (y, x));
                     CREATE TABLE zero (n INTEGER PRIMARY KEY, mail TEXT UNIQUE);
                     CREATE TABLE code (c TEXT COLLATE NOCASE PRIMARY KEY) WITHOUT ROWID;
                     CREATE TABLE pair (x INT, y INT, PRIMARY KEY (x, y));
                     CREATE TABLE more (id INTEGER PRIMARY KEY REFERENCES zero);
                     INSERT INTO zero VALUES (7, 'q'), (0, 'r'), (-3, NULL);
                     INSERT INTO code VALUES ('de'), ('at');
                     INSERT INTO pair VALUES (2, 1), (1, 2);
                     INSERT INTO more VALUES (7);
                     INSERT INTO child VALUES ('k', '0', 'DE', 1, 2, 'q'), ('l', NULL, NULL, 1, NULL, NULL);""")
        self.move_in()
        self.assertEqual([(it["id"], it["n"]) for it in self.objects("zero")], [(1, -3), (2, 0), (3, 7)])
        links = [
            [it[name] for name in ["object_id", "id", "zero", "code", "pair", "mail"]] for it in self.objects("child")
        ]
        self.assertEqual(links, [[1, "k", 2, 2, 2, 3], [2, "l", None, None, None, None]])
        self.assertEqual(self.objects("more"), [{"id": 7, "zero": 3}])
        for name, twin in [("zero", {"n": 0}), ("code", {"c": "AT"}), ("pair", {"x": 1, "y": 2})]:
            self.assertIn("unique", self.call(TOOL, "import", "s", name, "-", input=json.dumps(twin), status=1).stderr)

    def test_keys_that_ignore_case_or_spaces_do_so_in_every_encoding(self):
        for encoding in ["UTF-8", "UTF-16le", "UTF-16be"]:
            self.make(f"""PRAGMA encoding = '{encoding}';
                CREATE TABLE a (k TEXT PRIMARY KEY COLLATE NOCASE, r TEXT UNIQUE COLLATE RTRIM);
                CREATE TABLE b (k REFERENCES a, r REFERENCES a (r), n);
                INSERT INTO a VALUES ('b', 'x'); INSERT INTO b VALUES ('B', 'x ', 0);""")
            self.move_in()
            self.assertEqual(self.objects("b"), [{"id": 1, "k": 1, "r": 1, "n": 0}])

    def test_defaults_constraints_and_the_last_id_carry_over_in_both_directions(self):
        self.make("""CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, n INT NOT NULL DEFAULT '3',
                       word TEXT DEFAULT "plain", sum REAL DEFAULT (1 + 0.5), day DATE DEFAULT '2021-01-31',
                       ok BOOL DEFAULT TRUE, up INT REFERENCES t ON DELETE CASCADE, UNIQUE (n, word));
                     CREATE INDEX by_day ON t (day DESC, id);
                     INSERT INTO t (id, n) VALUES (1, 1), (40, 2);
                     DELETE FROM t WHERE id = 40;""")
        self.assertEqual(self.move_in().stderr, "")
        self.assertEqual(self.properties()["day"], "optional<year_month_day>, value index")
        self.tool("export-sqlite", "s", "out.sqlite")
        fresh = {"id": 41, "n": 3, "word": "plain", "sum": "1.5", "day": "2021-01-31", "ok": True, "up": None}
        self.call(TOOL, "import", "s", "t", "-", input="{}")
        self.assertEqual(self.objects("t")[1], fresh)
        self.call(TOOL, "import", "s", "t", "-", input="{}", status=1)
        self.assertEqual(
            self.ask("INSERT INTO t DEFAULT VALUES RETURNING *"), [(41, 3, "plain", 1.5, "2021-01-31", 1, None)]
        )
        self.assertEqual(self.ask("SELECT on_delete FROM pragma_foreign_key_list('t')"), [("CASCADE",)])
        for twin in ["(n) VALUES (1)", "(n) VALUES (NULL)"]:
            self.assertRaises(sqlite3.IntegrityError, self.ask, "INSERT INTO t " + twin)

    def test_all_that_stays_behind_is_named(self):
        self.make("""CREATE TABLE t (id INTEGER PRIMARY KEY, n INT CHECK (n IN (1, ')')) /* check (no) */,
                       "check" TEXT DEFAULT CURRENT_TIMESTAMP, lost REFERENCES gone, loose REFERENCES t (n),
                       name TEXT COLLATE NOCASE UNIQUE ON CONFLICT IGNORE, "a.b",
                       up DEFAULT 1 REFERENCES t ON DELETE SET DEFAULT);
                     INSERT INTO t (name) VALUES ('é'), ('É');
                     PRAGMA user_version = 7;
                     CREATE VIEW broken AS SELECT * FROM gone;
                     CREATE TRIGGER watch AFTER INSERT ON t BEGIN SELECT 1; END;
                     CREATE VIRTUAL TABLE words USING fts5 (body);
                     CREATE UNIQUE INDEX some ON t (n) WHERE n > 0;
                     CREATE INDEX lowered ON t (lower(name));
                     CREATE TABLE twice (a REFERENCES t, b REFERENCES t);
                     INSERT INTO twice VALUES (1, 2), (1, '2');""")
        result = self.move_in()
        self.assertEqual(result.stdout, "t: 2 objects\ntwice: 2 objects\n")
        for part in [
            *[
                "user_version, 7",
                "view broken",
                "trigger watch",
                "virtual table words",
                "table words_data",
                "unique partial index some",
            ],
            *["expression index lowered", "check \"(n IN (1, ')'))\" of t", '"CURRENT_TIMESTAMP" of t.check'],
            *["t.lost cannot be a relation", "t.loose cannot be a relation", "ON CONFLICT", "collation NOCASE"],
            *['t."a.b" is called a_b', "SET DEFAULT of t.up", '"1" of t.up', "it has a pair twice"],
        ]:
            self.assertIn(part, result.stderr)
        self.assertEqual(result.stderr.count("the check"), 1)

    def test_dangling_keys_are_refused_or_dropped(self):
        self.make("""CREATE TABLE a (id INTEGER PRIMARY KEY, b INT NOT NULL REFERENCES b);
                     CREATE TABLE b (id INTEGER PRIMARY KEY, a INT NOT NULL REFERENCES a);
                     CREATE TABLE ab (a REFERENCES a, b REFERENCES b);
                     INSERT INTO a VALUES (1, 2), (2, 0), (3, 'x'); INSERT INTO b VALUES (2, 3);
                     INSERT INTO ab VALUES (1, 2), (1, 9), (1, 8);""")
        self.assertRegex(self.refusal(), r"(?s)a.b has 2 links to no row of b, such as 0.*ab.b.*--drop-dangling-links")
        result = self.move_in("--drop-dangling-links")
        self.assertIn("ab: 1 link in a.ab", result.stdout)
        self.assertIn("NOT NULL of a.b stays behind", result.stderr)
        self.assertEqual([(it["b"], it["ab"]) for it in self.objects("a")], [(2, [2]), (None, []), (None, [])])
        self.assertEqual(self.properties()["a"], "to-one to a, required")

    def test_a_collation_and_a_function_of_another_program_are_no_obstacle(self):
        with closing(sqlite3.connect(self.folder / "in.sqlite")) as database:
            database.create_collation("BACKWARDS", lambda a, b: (a < b) - (a > b))
            database.create_function("own", 1, len, deterministic=True)
            database.executescript("""CREATE TABLE p (k TEXT COLLATE BACKWARDS PRIMARY KEY) WITHOUT ROWID;
                CREATE TABLE c (k REFERENCES p, size AS (own(k)));
                INSERT INTO p VALUES ('a'), ('b'), ('c'); INSERT INTO c VALUES ('c'), ('a');""")
        self.assertIn("own", self.refusal())
        self.assertIn("collation BACKWARDS", self.move_in("--ignore", "c.size", "--rename", "p=Parent").stderr)
        self.assertEqual([it["k"] for it in self.objects("Parent")], ["a", "b", "c"])
        self.assertEqual(self.objects("c"), [{"id": 1, "k": 3}, {"id": 2, "k": 1}])


class Files(SqliteTest):
    def assert_reads(self, rows):
        # Closing a file would take away the locks that this process has on it.
        command = ["sh", "-c", "cksum in.sqlite*"]
        before = self.call(*command).stdout
        self.assertEqual(self.move_in().stdout, f"t: {rows} objects\n")
        self.assertEqual(self.call(*command).stdout, before)

    def test_the_log_is_read_and_no_file_changes(self):
        self.make("PRAGMA journal_mode = WAL; CREATE TABLE t (n); INSERT INTO t VALUES (1), (2);")
        self.assert_reads(2)
        with closing(sqlite3.connect(self.folder / "in.sqlite", isolation_level=None)) as writer:
            writer.executescript("INSERT INTO t VALUES (3); BEGIN; INSERT INTO t VALUES (4);")
            self.assert_reads(3)
            self.call("sh", "-c", "mkdir copy && cp in.sqlite* copy")
        self.call("sh", "-c", "cp copy/* .")
        self.assert_reads(3)
        (self.folder / "in.sqlite-shm").unlink()
        self.assert_reads(3)

    def test_bad_files_and_names_are_named_and_nothing_is_overwritten(self):
        self.assertIn("no such file", self.refusal())
        for content, cause in [("", "it is empty"), ("a,b\n", "no SQLite database")]:
            self.write("in.sqlite", content)
            self.assertIn(cause, self.refusal())
        self.make("CREATE VIEW v AS SELECT 1")
        self.assertIn("no table", self.refusal())
        self.make("CREATE TABLE t (n); INSERT INTO t VALUES (zeroblob(90000));")
        self.assertIn('"t.m"', self.refusal("--ignore", "t.m"))
        awkward = (self.folder / "in.sqlite").rename(self.folder / "file:a?b#c%41")
        self.tool("import-sqlite", awkward.name, "s")
        self.assertIn("holds a store already", self.tool("import-sqlite", awkward, "s", status=1).stderr)
        whole = awkward.read_bytes()
        self.assertIn("exists already", self.tool("export-sqlite", "s", awkward, status=1).stderr)
        self.assertEqual(awkward.read_bytes(), whole)
        (self.folder / "in.sqlite").write_bytes(whole[:20000])
        self.assertIn("malformed", self.refusal())

    def test_a_full_disk_leaves_no_store_and_no_file(self):
        self.make("CREATE TABLE t (n); INSERT INTO t VALUES (zeroblob(3000000));")
        limited = ["sh", "-c", 'ulimit -f 1000; exec "$0" "$@"', TOOL]
        self.call(*limited, "import-sqlite", "in.sqlite", "s", status=1)
        self.assertEqual([file.name for file in self.folder.iterdir()], ["in.sqlite"])
        self.move_in()
        self.assertIn("Cannot write", self.call(*limited, "export-sqlite", "s", "out.sqlite", status=1).stderr)
        self.assertCountEqual([file.name for file in self.folder.iterdir()], ["in.sqlite", "s"])

    def signal_export(self, number, handler):
        """Sends the signal to an export that has written a part of its file, and returns the exit status."""
        for _ in range(20):
            with subprocess.Popen(
                [TOOL, "export-sqlite", "s", "out.sqlite"],
                cwd=self.folder,
                stdout=subprocess.DEVNULL,
                preexec_fn=lambda: signal.signal(number, handler),
            ) as export:
                while export.poll() is None:
                    export.send_signal(signal.SIGSTOP)
                    if export.returncode is None:
                        os.waitid(os.P_PID, export.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
                    is_under_way = any(file.stat().st_size > 0 for file in self.folder.glob("*.tmp"))
                    if is_under_way:
                        export.send_signal(number)
                    export.send_signal(signal.SIGCONT)
                    if is_under_way:
                        return export.wait()
                    time.sleep(0.001)
            (self.folder / "out.sqlite").unlink()
        self.fail("every export ended before the signal")

    def test_an_interrupted_export_leaves_no_file(self):
        self.make("CREATE TABLE t (n);" + "INSERT INTO t VALUES (zeroblob(3000000));" * 10)
        self.move_in()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            with self.subTest(number.name):
                self.assertEqual(self.signal_export(number, signal.SIG_DFL), -number)
                self.assertCountEqual([file.name for file in self.folder.iterdir()], ["in.sqlite", "s"])
        self.assertEqual(self.signal_export(signal.SIGHUP, signal.SIG_IGN), 0)
        self.assertEqual(self.ask("SELECT count(*) FROM t"), [(10,)])

    def test_numbers_that_sqlite_would_round_go_out_as_text(self):
        decimal, unsigned = {"hanabox": {"type": "decimal"}}, {"flags": 8192}
        numbers = entity(1, 1000, "N", ("short", 9, decimal), ("long", 9, decimal), ("big", 6, unsigned), ("real", 8))
        self.tool("migrate", "s", "--model", self.write("m.json", model(numbers)))
        line = '{"short": 1.50, "long": 0.12345678901234567890, "big": 18446744073709551615, "real": "NaN"}'
        self.call(TOOL, "import", "s", "N", "-", input=line)
        self.tool("export-sqlite", "s", "out.sqlite")
        self.assertEqual(self.ask("SELECT * FROM N"), [(1, 1.5, "0.12345678901234567890", str(2**64 - 1), "NaN")])


def link(target):
    return {"flags": 520, "relationTarget": target}


class IntoModel(SqliteTest):
    def setUp(self):
        super().setUp()
        self.make("""CREATE TABLE artists (ArtistId INTEGER PRIMARY KEY, LastName TEXT, Born TEXT);
                     CREATE TABLE Album (No INTEGER PRIMARY KEY, ArtistId INT, Stars, SequelOf REFERENCES Album);
                     CREATE TABLE liked (album_id INT, artist_id INT);
                     INSERT INTO artists VALUES (4, 'Bach', '1685-03-31'), (6, 'Byrd', '1540-01-01');
                     INSERT INTO Album VALUES (2, 6, '5', 3), (3, 4, 4.0, NULL);
                     INSERT INTO liked VALUES (2, 4), (3, 4);""")

    def with_model(self, *more):
        artist = entity(1, 1000, "Artist", ("last_name", 9), ("born", 10), ("note", 9))
        artist["relations"] = [{"id": "1:9000", "name": "favourites", "targetId": "2:2000"}]
        album = entity(
            2, 2000, "Album", ("artist", 11, link("Artist")), ("stars", 2), ("first", 11, link("Album")), *more
        )
        return "--model", self.write("m.json", model(artist, album, lastRelationId="1:9000"))

    def change(self, sql):
        with closing(sqlite3.connect(self.folder / "in.sqlite")) as database:
            database.executescript(sql)

    def test_names_match_in_any_spelling_and_a_dry_run_shows_how(self):
        mapping = self.tool("import-sqlite", "in.sqlite", "s", *self.with_model(), "--dry-run").stdout
        self.assertFalse((self.folder / "s").exists())
        for line in [
            *[
                "artists -> Artist\n",
                "artists.LastName -> last_name: string",
                "(the default) -> note",
                "Album.No -> id",
            ],
            *["Album.ArtistId -> artist: to-one", "Album.SequelOf -> first", "liked -> Artist.favourites: to-many"],
        ]:
            self.assertIn(line, mapping)
        guesses = self.move_in(*self.with_model()).stderr
        self.assertRegex(guesses, r"^.*SequelOf fills Album.first.*\n.*liked fills Artist.favourites.*\n$")
        self.assertEqual(self.tool("model", "recover", "s").stdout, self.read("m.json"))
        albums = [{"id": 2, "artist": 6, "stars": 5, "first": 3}, {"id": 3, "artist": 4, "stars": 4, "first": None}]
        self.assertEqual(self.objects("Album"), albums)
        self.assertEqual(
            [(it["last_name"], it["favourites"]) for it in self.objects("Artist")], [("Bach", [2, 3]), ("Byrd", [])]
        )

    def test_what_has_no_reading_or_several_is_listed_and_flags_settle_it(self):
        self.change("ALTER TABLE artists ADD Remark DEFAULT 'x'; CREATE TABLE log (line);")
        flags = self.with_model(("artist_id", 6))
        causes = "artists.Remark is none of .*Album.ArtistId could be artist or artist_id.*log fits no entity"
        self.assertRegex(self.refusal(*flags), "(?s)" + causes)
        self.move_in(*flags, "--ignore", "LOG", "--rename", "artists.Remark=note", "--rename", "Album.ArtistId=artist")
        self.assertEqual(self.objects("Artist")[0]["note"], "x")

    def test_no_guess_overrides_a_flag_or_a_declared_key(self):
        for rename, cause in [("Album.SequelOf=last", "SequelOf is none"), ("liked=Artist.hated", "liked fits no")]:
            self.assertIn(cause, self.refusal(*self.with_model(), "--rename", rename))
        self.change("ALTER TABLE liked ADD id INT")
        self.assertIn("no room for liked.id", self.refusal(*self.with_model()))
        self.move_in(*self.with_model(), "--ignore", "liked.id")
        self.change("ALTER TABLE Album DROP ArtistId; ALTER TABLE Album ADD artist REFERENCES artists (Born) DEFAULT 4")
        self.assertIn("Album.artist is for Album.artist, and refers to no key", self.refusal(*self.with_model()))

    def test_a_value_that_does_not_fit_names_its_row(self):
        for value, cause in [("300", "from -128 to 127"), ("4.5", "whole number"), ("x'01'", "0x01"), ("NULL", "null")]:
            self.change(f"UPDATE Album SET Stars = {value} WHERE No = 3")
            self.assertRegex(self.refusal(*self.with_model()), f"Album.Stars, in the row with No 3: .*{cause}")
        self.move_in(*self.with_model(), "--nulls-as-defaults")
        self.assertEqual(self.objects("Album")[1]["stars"], 0)
