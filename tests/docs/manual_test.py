"""The manual's links and table of pages, and the API reference."""

import re
import shutil
import sys
import unittest

from support.programs import SOURCE, ProgramTest

PAGES = [SOURCE / "README.md", *(SOURCE / "docs").glob("*.md")]


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Links(unittest.TestCase):
    def test_each_link_leads_to_a_file_and_a_heading(self):
        for page in PAGES:
            for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose_of(page)):
                with self.subTest(f"{page.name} links to {file}#{anchor}"):
                    target = page.parent / file if file else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))

    def test_the_readme_lists_each_page_once(self):
        listed = re.findall(r"^\|.*\| \[[^]]*\]\(docs/(.*?)\) \|", PAGES[0].read_text(), re.MULTILINE)
        self.assertCountEqual(listed, [page.name for page in PAGES[1:]])


class Reference(ProgramTest):
    def build(self, include, status=0):
        return self.call(sys.executable, SOURCE / "tools/scripts/reference.py", include, "out", status=status)

    def test_every_public_name_has_a_comment(self):
        self.build(SOURCE / "include")
        self.assertIn("Unlinks all targets", self.read("out/html/classhanabox_1_1ToMany.html"))
        self.assertNotIn("ToManyState", self.read("out/html/annotated.html"))

    def test_each_kind_of_name_without_a_comment_is_found(self):
        shutil.copytree(SOURCE / "include", self.folder / "include")
        self.write("include/hanabox/macro.hpp", "#define HANABOX_NEW 1\n#define HANABOX_DETAIL_NEW 1\n")
        self.write(
            "include/hanabox/names.hpp",
            "namespace hanabox {\nnamespace detail {\nstruct Hidden {};\n} // namespace detail\n"
            "struct Bare {\n    int field;\n    void call();\n};\nenum class Kind { one };\nvoid lone();\n"
            "template <class T>\nconcept Fits = true;\nusing Alias = int;\n} // namespace hanabox\n",
        )
        found = [line.split()[0] for line in self.build("include", status=1).stderr.splitlines()]
        names = ["Alias", "Bare", "Bare::call", "Bare::field", "Fits", "Kind", "Kind::one", "lone"]
        self.assertCountEqual(found, ["macro.hpp::HANABOX_NEW", *(f"hanabox::{name}" for name in names)])
