"""A program for this machine and one for a target share stores. tools/scripts/test-on.sh names the target.

Without that, the target is this machine too.
"""

import os
import random
import select
import shlex
import shutil
import subprocess
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

from support.programs import BUILD
from support.servers import ServerTest

HOST = [BUILD / "bin" / "hanabox_traveller"]
TARGET = shlex.split(os.environ.get("HANABOX_TRAVELLER", "")) or HOST
NAME = os.environ.get("HANABOX_TARGET", "")
PART = os.environ.get("HANABOX_PART", "")
HOST_FORMAT = "LMDB 0.9 for 64-bit programs"
OTHER_FORMAT = {"arm32": "LMDB 0.9 for 32-bit programs", "lmdb-1.0": "LMDB 1.0 for 64-bit programs"}.get(NAME)
STORE = "Orte é/места 東京 🌸"


class Traveller:
    """traveller.cpp, running."""

    def __init__(self, test, command, **environment):
        self.test = test
        self.process = subprocess.Popen(
            command,
            cwd=test.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env={**os.environ, **environment},
        )
        test.addCleanup(self.kill)

    def send(self, *commands):
        self.process.stdin.write("".join(f"{command}\n" for command in commands))
        self.process.stdin.flush()

    def has_answered(self):
        return bool(select.select([self.process.stdout], [], [], 0)[0])

    def answer(self, outcome="ok"):
        word, _, text = self.process.stdout.readline().rstrip("\n").partition(" ")
        self.test.assertEqual(word, outcome, text)
        return text

    def do(self, *commands):
        """Returns the last answer."""
        self.send(*commands)
        return [self.answer() for _ in commands][-1]

    def refusal(self, command):
        self.send(command)
        return self.answer("error")

    def kill(self):
        """Returns the answers that had not been read."""
        self.process.kill()
        return self.process.communicate()[0].splitlines() if not self.process.stdout.closed else []


class Targets(ServerTest):
    def setUp(self):
        super().setUp()
        self.host = Traveller(self, HOST)
        self.target = Traveller(self, TARGET)
        self.data_file = self.folder / STORE / "data.mdb"

    def test_each_writes_the_same_store_and_reads_the_others(self):
        expected = self.host.do("open host", "fill 0", "report")
        self.assertRegex(expected, r"^objects=200 .* faults=0 any-1=\d+ any0=27 any1=\d+ .* self=5 found=")
        self.assertEqual(self.target.do(f"open {STORE}", "fill 0", "report"), expected)
        self.assertEqual(self.read(f"{STORE}.json"), self.read("host.json"))
        self.host.do("close")
        self.target.do("close")
        sizes = [file.stat().st_size for file in (self.data_file, self.folder / "host/data.mdb")]
        self.assertLess(sizes[0], 1.15 * sizes[1])

        self.assertEqual(self.host.do(f"open {STORE}", "report"), expected)
        self.assertEqual(self.target.do("open host", "report"), expected)
        self.assertEqual(self.target.do("fill 1", "report"), self.host.do("fill 1", "report"))

    def test_large_values_keep_apart_from_those_written_before_a_conversion(self):
        for edition, traveller in enumerate([self.host, self.target, self.host]):
            report = traveller.do(f"open {STORE}", f"fill {edition}", "report")
            traveller.do("close")
            self.assertIn(" faults=0 ", report)

    @unittest.skipUnless(OTHER_FORMAT, "the target has this machine's format")
    def test_the_other_format_is_named_until_a_writer_or_the_tool_converts_it(self):
        self.target.do(f"open {STORE}", "post kept")
        self.assertIn("Close it everywhere", self.host.refusal(f"open {STORE}"))
        self.target.do("post too", "close")
        self.assertIn(f"written by {OTHER_FORMAT}", self.tool("check", STORE, status=1).stderr)
        rehearsal = self.tool("migrate", STORE, "--model", f"{STORE}.json", "--dry-run", status=1)
        self.assertIn(f"written by {OTHER_FORMAT}", rehearsal.stderr)
        self.assertEqual(self.tool("upgrade", STORE).stdout, f"converted from {OTHER_FORMAT} to {HOST_FORMAT}\n")
        self.assertIn("nothing to do", self.tool("upgrade", STORE).stdout)
        self.tool("check", STORE)
        self.assertIn(f"written by {HOST_FORMAT}", self.target.refusal(f"peek {STORE}"))
        self.assertEqual(self.target.do(f"open {STORE}", "cards"), "2")

    @unittest.skipUnless(OTHER_FORMAT, "the target has this machine's format")
    def test_a_kill_during_a_conversion_loses_nothing(self):
        self.host.do("open whole", *["post-bytes 1000000"] * 40, "close")
        interrupted = 0
        stage = self.folder / "copy/.data.mdb.staged"
        for delay in (0, 0.01, 0.03, 0.1):
            shutil.rmtree(self.folder / "copy", ignore_errors=True)
            shutil.copytree(self.folder / "whole", self.folder / "copy")
            victim = Traveller(self, TARGET)
            victim.send("open copy")
            while not (stage / "data.mdb").exists() and not victim.has_answered():
                self.assertIsNone(victim.process.poll())
            time.sleep(delay)
            victim.kill()
            interrupted += stage.exists()
            self.assertEqual(self.target.do("open copy", "cards"), "40")
            self.target.do("close")
            self.assertFalse(stage.exists())
        self.assertGreater(interrupted, 0)

    def test_processes_take_turns_and_a_compaction_waits_for_all(self):
        other = Traveller(self, TARGET)
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda it: it.do(f"open {STORE}", *["post-bytes 30000"] * 50), [self.target, other]))
        self.assertEqual([self.target.do("cards"), other.do("cards")], ["100", "100"])
        self.assertLess(self.data_file.stat().st_blocks * 512, 20 << 20)
        self.target.do("close")
        self.assertIn("is open", self.target.refusal(f"compact {STORE}"))
        other.do("post last", "backup copy", "close")
        self.assertLess(self.data_file.stat().st_size, 20 << 20)
        self.assertEqual(int(self.target.do(f"compact {STORE}")), self.data_file.stat().st_size)
        self.assertEqual((self.folder / "copy/data.mdb").stat().st_size, self.data_file.stat().st_size)
        self.assertEqual(self.host.do("open copy", "cards"), "101")

    def test_a_kill_loses_no_commit_and_leaves_no_lock(self):
        chance = random.Random(1)
        known = 0
        for _ in range(3):
            victim = Traveller(self, TARGET)
            victim.do(f"open {STORE}", "post first")
            victim.send(*["post-bytes 5000"] * 500)
            time.sleep(chance.random() / 20)
            known += 1 + len(victim.kill())
            found = int(self.target.do(f"open {STORE}", "cards"))
            self.assertIn(found - known, (0, 1))
            known = found
            self.target.do("close")
        self.assertLess(self.data_file.stat().st_size, 20 << 20)
        self.target.do(f"compact {STORE}")
        self.assertEqual(self.host.do(f"open {STORE}", "cards"), str(known))
        self.tool("check", STORE)

    @unittest.skipIf(NAME.startswith("arm"), "QEMU has no robust mutexes")
    def test_a_writer_that_is_killed_holds_up_no_other(self):
        victim = Traveller(self, TARGET)
        self.target.do(f"open {STORE}", "post kept")
        victim.do(f"open {STORE}", "stall")
        victim.kill()
        self.assertEqual(self.target.do("post next", "cards"), "2")

    def test_a_file_that_is_cut_short_is_refused_and_left_so(self):
        self.target.do(f"open {STORE}", *["post-bytes 100000"] * 10, "close")
        os.truncate(self.data_file, size := self.data_file.stat().st_size // 2)
        self.assertIn("is cut short", self.target.refusal(f"open {STORE}"))
        self.assertEqual(self.data_file.stat().st_size, size)

    @unittest.skipUnless(NAME == "windows" and PART == "whole", "elsewhere the C++ suite limits the address space")
    def test_the_file_grows_under_other_processes(self):
        other = Traveller(self, TARGET)
        self.target.do(f"open {STORE}", "post first")
        other.do(f"open {STORE}")
        first_size = self.data_file.stat().st_size
        count = first_size // 400_000_000 + 1  # Each has a copy that waits for a sync.
        self.target.do(*["post-bytes 200000000"] * count)
        self.assertEqual(other.do("post last", "cards"), str(count + 2))
        self.target.do("close")
        other.do("close")
        self.assertLess(self.data_file.stat().st_size, count * 402_000_000)

    def test_a_store_in_memory(self):
        self.assertEqual(self.target.do("memory", "post one", "backup saved", "cards"), "1")
        self.assertEqual(self.host.do("open saved", "cards"), "1")

    @unittest.skipIf(NAME == "windows", "its pages have 4 KiB")
    def test_the_size_of_the_systems_pages_changes_nothing(self):
        expected = self.target.do("open 4096", "fill 0", "report")
        for size in ("16384", "65536"):
            other = Traveller(self, TARGET, TRAVELLER_PAGE_SIZE=size)
            self.assertEqual(other.do(f"open {size}", "fill 0", "report"), expected)
            self.assertEqual(*[(self.folder / name / "data.mdb").stat().st_size for name in (size, "4096")])

    @unittest.skipIf(PART == "short", "the short part is built without it")
    def test_the_sync_client(self):
        self.host.do("open host", "post from here")
        self.target.do(f"open {STORE}", "post издалека")
        self.serve(model="host.json")
        for traveller in (self.host, self.target, self.host):
            self.assertEqual(traveller.do(f"sync ws://127.0.0.1:{self.port}"), "synced")
        self.assertEqual([self.host.do("cards"), self.target.do("cards")], ["2", "2"])
        self.assertIn("издалека", self.tool("export", "host").stdout)
