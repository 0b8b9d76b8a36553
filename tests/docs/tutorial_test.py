"""Follows the tutorial as a reader does: writes each file, runs its command, and compares what that prints."""

import os
import re
from pathlib import Path

from support.programs import COMPILER, SOURCE, ProgramTest

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (SOURCE / "docs/tutorial.md").read_text(), re.MULTILINE | re.DOTALL)


class Tutorial(ProgramTest):
    def test_each_step_prints_what_the_page_shows(self):
        (self.folder / "hanabox").symlink_to(SOURCE)
        (command,) = (code for language, code in BLOCKS if language == "sh")
        *build, program = command.strip().split(" && ")
        path = f"{Path(os.environ['HANABOX_CMAKE']).parent}:{os.environ['PATH']}"
        steps = 0
        for language, code in BLOCKS:
            if language in ("cpp", "cmake"):
                self.write(code.split()[1], code)
            elif language == "text":
                steps += 1
                built = self.call("sh", "-c", " && ".join(build), env={**os.environ, "CXX": COMPILER[0], "PATH": path})
                ran = self.call(program)
                self.assertEqual((built.stderr, ran.stderr, ran.stdout), ("", "", code), f"step {steps}")
        self.assertEqual(steps, 7)
