"""hanabox backup, compact, check and info, on sound, damaged and full disks."""

import os
import pty
import shutil
import subprocess

from support.model_files import entity, model
from support.programs import RELEASED, TOOL, ProgramTest


class Operations(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("model.json", model(entity(1, 1000, "Note", ("text", 9))))
        (self.folder / "s").mkdir()
        shutil.copy(RELEASED / "data.mdb", self.folder / "s")

    def test_backup_and_compact_keep_everything(self):
        before = self.tool("export", "s").stdout
        self.assertRegex(self.tool("backup", "s", "a/b").stdout, r"^wrote \d+\.\d kB to a/b\n$")
        self.assertIn("holds a store", self.tool("backup", "s", "a/b", status=1).stderr)
        self.assertIn("compacted from", self.tool("compact", "a/b").stdout)
        self.assertEqual(self.tool("export", "a/b").stdout, before)
        self.assertRegex(self.tool("info", "a/b").stdout, r"(?s)free and .* retired.*Thing: 40 objects in .*, indexes")

    def test_a_damaged_page_is_an_error_for_each_command(self):
        file = self.folder / "s" / "data.mdb"
        sound = file.read_bytes()
        page = sound.index(b"retired too") // 4096 * 4096
        file.write_bytes(sound[:page] + b"\xff" * 64 + sound[page + 64 :])
        for command in ["check s", "export s", "backup s copy", "compact s", "purge s"]:
            self.assertIn("damaged", self.tool(*command.split(), status=1).stderr)
        self.assertEqual(len(file.read_bytes()), len(sound))

    def test_salvage_copies_what_is_intact_and_lists_the_rest(self):
        self.assertIn("format 1,", self.tool("info", "s").stdout)
        before = self.tool("export", "s").stdout + self.tool("export", "s", "--retired").stdout
        self.assertRegex(
            self.tool("salvage", "s", "whole").stdout, r"^copied \d+ objects to whole; nothing was lost\n$"
        )
        self.assertEqual(self.tool("export", "whole").stdout + self.tool("export", "whole", "--retired").stdout, before)
        self.assertIn("format 2,", self.tool("info", "whole").stdout)

        file = self.folder / "whole" / "data.mdb"
        file.write_bytes(file.read_bytes().replace(b"x" * 5000, b"x" * 4999 + b"y"))
        self.assertIn("Thing 1 fail their checksum", self.tool("check", "whole", status=1).stderr)
        self.assertIn("hanabox salvage", self.tool("export", "whole", status=1).stderr)
        self.assertRegex(self.tool("salvage", "whole", "rest").stdout, r"^lost: Thing 1\nlost: 2 links of Thing.tags\n")
        self.assertEqual(self.tool("check", "rest").stdout, "ok\n")
        self.assertIn("holds a store", self.tool("salvage", "whole", "rest", status=1).stderr)
        self.assertIn("not a hanabox store", self.tool("salvage", "missing", "other", status=1).stderr)

    def test_a_full_disk_is_named_and_loses_nothing(self):
        (self.folder / "disk").mkdir()
        small_disk = ["unshare", "-rm", "sh", "-ec"]
        mount = "mount -t tmpfs -o size=1m none disk"
        if self.call(*small_disk, mount, status=None).returncode != 0:
            self.skipTest("this user may not mount a file system")
        self.write("part.jsonl", f'{{"text": "{"x" * 600_000}"}}')
        script = f"""{mount}; "$0" migrate disk/s --model model.json; "$0" import disk/s Note part.jsonl
            for command in "import disk/s Note part.jsonl" "backup disk/s disk/copy" "compact disk/s"; do
                "$0" $command 2>&1 || echo "status $?"
            done
            "$0" check disk/s; "$0" export disk/s Note | wc -l; ls -A disk disk/s"""
        said = self.call(*small_disk, script, TOOL).stdout
        self.assertRegex(said, r"(hanabox: .*(No space|disk may be full).*\nstatus 1\n){3}ok\n1\n")
        self.assertNotRegex(said, r"\ncopy|staged\n")

    def test_a_terminal_shows_progress(self):
        self.tool("migrate", "n", "--model", "model.json")
        ours, theirs = pty.openpty()
        os.set_blocking(ours, False)
        command = [TOOL, "import", "n", "Note", "-"]
        shown = b""
        with subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs) as tool:
            for _ in range(100_000):
                tool.stdin.write(b" " * 65536)
                try:
                    shown = os.read(ours, 100)
                    break
                except BlockingIOError:
                    continue
        os.close(ours)
        os.close(theirs)
        self.assertRegex(shown, rb"^\rImporting \d+ kB")
