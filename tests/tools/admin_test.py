"""The admin pages, in a real browser. With HANABOX_SCREENSHOTS set to a folder, it saves a picture of each."""

import csv
import json
import os
import random
import re
import shutil
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from support.model_files import entity, model
from support.programs import RELEASED, SOURCE, shared_material
from support.servers import ServerTest

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


class BrowserTest(ServerTest):
    @classmethod
    def setUpClass(cls):
        playwright = sync_playwright().start()
        cls.addClassCleanup(playwright.stop)
        cls.browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

    def open(self, address):
        self.page = self.browser.new_page(viewport={"width": 1280, "height": 720})
        self.addCleanup(self.page.close)
        problems = []
        self.page.on("pageerror", problems.append)
        self.page.on("dialog", problems.append)
        self.page.on("console", lambda it: "Content Security" in it.text and problems.append(it.text))
        self.page.on("request", lambda it: f"//127.0.0.1:{self.port}/" in it.url or problems.append(it.url))
        self.addCleanup(self.assertEqual, problems, [])
        self.page.goto(address)
        self.main = self.page.locator("main")
        self.rows = self.page.locator("tbody tr")

    def click(self, role, name):
        self.page.get_by_role(role, name=name, exact=True).first.click()

    def sees(self, text, picture=None):
        expect(self.page.locator("body")).to_contain_text(text)
        for width, scheme in [(380, "dark"), (1280, "light")] if picture else []:
            self.page.set_viewport_size({"width": width, "height": 720})
            self.page.emulate_media(color_scheme=scheme)
            self.assertLessEqual(self.page.evaluate("document.documentElement.scrollWidth"), width, picture)
            if folder := os.environ.get("HANABOX_SCREENSHOTS"):
                self.page.screenshot(path=Path(folder) / f"{picture}-{scheme}.png")

    def sees_field(self, name, value):
        row = self.rows.filter(has=self.page.locator(f"td:first-child:text-is('{name}')"))
        expect(row.locator("td").nth(1)).to_have_text(value)

    def add_filter(self, name, test, value):
        self.page.get_by_label("Property").select_option(name)
        self.page.get_by_label("Test").select_option(test)
        self.page.get_by_label("Value").fill(value)
        self.page.get_by_label("Value").press("Enter")

    def download(self, name):
        with self.page.expect_download() as download:
            self.click("link", name)
        return download.value.suggested_filename, Path(download.value.path()).read_text()


class Store(BrowserTest):
    def setUp(self):
        super().setUp()
        (self.folder / "things.db").mkdir()
        shutil.copy(RELEASED / "data.mdb", self.folder / "things.db")
        self.start("admin", "things.db")
        self.open(self.address + "#/data/Thing")

    def test_paging_sorting_filtering_and_download_while_a_program_writes(self):
        self.sees("1–40 of 40")
        self.assertNotIn("token", self.page.url)
        lines = [json.dumps({"text": f"note {i}", "i32": i, "favourite": 1}) for i in range(60)]
        self.tool("import", "things.db", "Thing", self.write("more.jsonl", "\n".join(lines)))
        self.page.reload()
        self.sees("1–50 of 100", "data")
        self.click("button", "Next")
        self.sees("51–100 of 100")
        self.add_filter("text", "contains", "NOTE 1")
        self.sees("1–11 of 11")
        self.click("link", "i32")
        expect(self.page.locator("[aria-sort=ascending]")).to_be_visible()
        self.page.keyboard.press("Enter")
        expect(self.rows.first).to_contain_text("note 19")
        self.page.reload()
        expect(self.rows.first).to_contain_text("note 19")
        name, text = self.download("Download JSON Lines")
        self.assertEqual(name, "Thing.jsonl")
        self.assertEqual([json.loads(line)["i32"] for line in text.splitlines()], [*range(19, 9, -1), 1])
        name, text = self.download("Download CSV")
        self.assertEqual((name, text[0]), ("Thing.csv", "\ufeff"))
        self.assertEqual([int(row["i32"]) for row in csv.DictReader(text.splitlines())], [*range(19, 9, -1), 1])
        self.add_filter("i8", "=", "many")
        self.sees("i8: expected a whole number", "error")
        self.click("link", "Remove the filter i8 = many")
        self.sees("1–11 of 11")
        self.add_filter("date", "<", "1970-01-01")
        self.sees("No object matches", "empty")
        self.page.goto(self.address + "#/data/Tag/1")
        self.click("button", "Show more")
        self.sees("note 59")

    def test_values_show_exactly_and_links_go_both_ways(self):
        self.add_filter("u64", "=", str(2**64 - 1))
        self.sees("1–1 of 1")
        self.click("link", "1")
        self.sees("Thing.tags →", "object")
        for name, value in [
            ("u64", "18446744073709551615"),
            ("i64", "-9223372036854775808"),
            ("single", "NaN"),
            ("date", "1969-12-31T23:59:59.999Z"),
            ("instant", "2262-04-11T23:47:16.854775807Z"),
            ("bytes", "0x00ff"),
            ("words", '["a",null,""]'),
            ("home.place.label", "null"),
        ]:
            self.sees_field(name, value)
        self.click("link", f"Tag {2**40}")
        self.sees("← Thing.favourite")
        self.click("link", "Thing 1")
        expect(self.page.locator("h1")).to_have_text("Thing 1")

    def test_model_versions_and_status(self):
        self.click("link", "Model")
        self.sees("retire property Tag.motto", "model")
        expect(self.page.locator(".diagram .link")).to_have_count(4)
        self.sees("entity Scrap")
        self.page.get_by_label("From version").select_option("2")
        self.sees("They do not differ")
        self.click("link", "Schema Versions")
        expect(self.rows).to_have_count(2)
        self.click("link", "Status")
        self.sees("of 1,024 slots", "status")


class Types(BrowserTest):
    def test_containers_variants_times_and_decimals_show_and_filter(self):
        self.tool("migrate", "s", "--model", SOURCE / "tests/tools/every_type.json")
        samples = [
            '{"scores": {"a": 1}, "tags": ["y", "x"], "shape": {"int32": 4}, "price": 1.10, "extra": {"k": [1]},'
            ' "due": "2024-03-01T12:00:00Z", "birthday": "1815-12-10"}',
            '{"price": 0.30000000000000000001}',
        ]
        self.tool("import", "s", "Sample", self.write("in.jsonl", "\n".join(samples)))
        self.start("admin", "s")
        self.open(self.address + "#/data/Sample")
        self.sees("1–2 of 2")
        self.click("link", "price")
        expect(self.rows.first).to_contain_text("0.30000000000000000001")
        self.add_filter("price", ">", "0.3")
        expect(self.page.get_by_role("link", name="Remove the filter price > 0.3")).to_be_visible()
        self.sees("1–2 of 2")
        self.add_filter("tags", "has", "x")
        self.sees("1–1 of 1")
        self.click("link", "1")
        for name, value in [
            ("scores", '{"a":1}'),
            ("tags", '["x","y"]'),
            ("shape", '{"int32":4}'),
            ("price", "1.10"),
            ("extra", '{"k":[1]}'),
            ("due", "2024-03-01T12:00:00Z"),
            ("birthday", "1815-12-10"),
        ]:
            self.sees_field(name, value)
        self.click("link", "Model")
        self.sees("duration<int32,1/60>")


class Diagram(BrowserTest):
    CROSSINGS = """() => [...document.querySelectorAll(".diagram .link")].flatMap((link) =>
        [...document.querySelectorAll(".diagram rect")].filter((rect) => {
            const box = rect.getBBox();
            return Array.from({length: 500}, (_, i) => link.getPointAtLength(link.getTotalLength() * i / 499)).some(
                ({x, y}) => x > box.x + 1 && x < box.x + box.width - 1 && y > box.y + 1 && y < box.y + box.height - 1);
        }).map((rect) => rect.parentNode.getAttribute("aria-label")))"""

    def check(self, model_file, picture):
        self.tool("migrate", "s", "--model", model_file)
        self.start("admin", "s")
        self.open(self.address + "#/model")
        self.click("button", "Fit")
        self.sees("Retired", picture)
        self.assertGreater(self.page.locator(".diagram .link").count(), 3)
        self.assertEqual(self.page.evaluate(self.CROSSINGS), [])
        fitted = self.page.locator(".diagram svg").bounding_box()["width"]
        self.assertLessEqual(fitted, self.page.locator(".diagram").bounding_box()["width"])
        self.click("button", "Zoom in")
        self.assertAlmostEqual(self.page.locator(".diagram svg").bounding_box()["width"], fitted * 1.25, delta=1)

    def test_no_arrow_passes_behind_a_box_of_a_real_model(self):
        self.check(shared_material("objectbox/histories/bluebubbles/54.json"), "real-diagram")

    def test_nor_of_a_tangled_one(self):
        chance = random.Random(1)
        names = ["__proto__", "constructor", *(f"E{i}" for i in range(10))]
        entities = [entity(i + 1, 1000 * (i + 1), name, ("text", 9)) for i, name in enumerate(names)]
        tangle = json.loads(model(*entities))
        for number in range(1, 31):
            owner, target = (chance.choice(tangle["entities"]) for _ in "ab")
            tangle["lastRelationId"] = f"{number}:{90_000 + number}"
            relation = {"id": tangle["lastRelationId"], "name": f"r{number}", "targetId": target["id"]}
            owner.setdefault("relations", []).append(relation)
        self.check(self.write("tangle.json", json.dumps(tangle)), "tangled-diagram")


class Safety(BrowserTest):
    def test_stored_text_stays_text(self):
        name = '<b>"x"; a=b'
        self.tool("migrate", "s", "--model", self.write("model.json", model(entity(1, 1000, name, ("<i>", 9)))))
        self.tool("import", "s", name, self.write("in.json", json.dumps({"<i>": MARKUP})))
        self.start("admin", "s")
        self.open(self.address)
        expect(self.rows.first).to_contain_text(MARKUP)
        self.assertRegex(self.download("Download JSON Lines")[0], r"^_b__x_; a=b\.jsonl$")
        for link, text in [("1", "Property"), ("Model", "Retired")]:
            self.click("link", link)
            self.sees(text)
            expect(self.main.locator("script, img, b, i")).to_have_count(0)


class Search(BrowserTest):
    def test_a_text_index_is_offered_first_and_ranks_the_rows(self):
        index = {"indexId": "1:9", "hanabox": {"indexType": "text(1)"}}
        notes = model(entity(1, 1000, "Note", ("text", 9, index), ("plain", 9)), lastIndexId="1:9")
        self.tool("migrate", "s", "--model", self.write("model.json", notes))
        texts = ["a café far from here", "Cafe", "cafeteria", "tea"]
        self.tool("import", "s", "Note", self.write("in.json", json.dumps([{"text": t, "plain": t} for t in texts])))
        self.start("admin", "s")
        self.open(self.address + "#/data/Note")
        self.page.get_by_label("Property").select_option("text")
        expect(self.page.get_by_label("Test")).to_have_value("has words")
        self.add_filter("text", "has words", "(CAFÉ")
        self.sees("1–2 of 2")
        expect(self.rows).to_contain_text(["Cafe", "far from here"])
        self.sees("by relevance")
        self.add_filter("plain", "matches", "caf* NOT far")
        self.sees("1–1 of 1")
        self.add_filter("text", "matches", "(tea")
        self.sees("at position 0, this ( is not closed")


class Server(BrowserTest):
    def test_upload_a_version_switch_to_it_and_bar_the_old_one(self):
        self.serve()
        self.shopping("phone", "add", "milk")
        self.shopping("phone", "sync", self.address)
        self.open(f"http://127.0.0.1:{self.port}/")
        self.sees("The token is missing", "login")
        self.page.get_by_label("Token").fill("secret")
        self.click("button", "Log in")
        self.sees("milk")

        self.click("link", "Schema Versions")
        self.click("button", "New Version")
        for text, cause in [('{"entities": [', "cut short"), (" " * (17 << 20), "larger than 16 MiB")]:
            self.page.get_by_label("Model file").set_input_files(self.folder / self.write(f"{len(text)}.json", text))
            self.sees(cause)
            expect(self.page.get_by_role("button", name="Save")).to_be_disabled()
        self.page.get_by_label("Model file").set_input_files(self.folder / self.second_model())
        self.sees("add property Item.shop (string)", "upload")
        self.assertEqual(len(json.loads(self.request("GET", "/api/schema-versions").text)), 1)
        self.click("button", "Save")
        self.click("button", "Make current")
        self.click("button", "Switch")
        expect(self.page.locator("tr.current")).to_contain_text(re.compile(r"^2 current"))
        expect(self.page.locator("tr.current")).to_have_css("font-weight", "700")
        self.assertEqual(self.download("Download"), ("model-2.json", self.read("second.json")))

        allowed = self.page.get_by_role("switch", name="Clients allowed for version 1")
        allowed.click()
        self.click("button", "Cancel")
        expect(allowed).to_be_checked()
        self.shopping("phone", "sync", self.address)
        allowed.click()
        self.click("button", "Bar")
        expect(allowed).not_to_be_checked()
        self.sees("Clients allowed", "versions")
        self.assertIn("barred", self.shopping("phone", "sync", self.address, status=1).stderr)
        self.click("link", "Client Schema")
        self.sees("Version 1rejected", "clients")
        self.click("link", "Status")
        self.sees("Connected clients", "server-status")

    def test_devices_refusals_and_deleting_a_version_that_was_never_used(self):
        self.serve(tokens=[{"token": "t", "claims": {"sub": MARKUP}}], rules={"Item": {"read": "true"}})
        self.request("POST", "/api/schema-versions", self.read(self.second_model()))
        self.shopping("phone", "add", "milk")
        self.shopping("phone", "sync", self.address, "t", status=None)
        self.open(f"http://127.0.0.1:{self.port}/?token=secret#/devices")
        self.sees("do not let this user write this Item", "devices")
        expect(self.rows.first).to_contain_text(MARKUP)
        expect(self.main.locator("script, img")).to_have_count(0)
        fields = "address user protocol version position refusals connectedAt disconnectedAt disconnectReason"
        self.assertEqual(list(json.loads(self.request("GET", "/api/devices").text)[0]), fields.split())

        self.click("link", "Schema Versions")
        expect(self.page.get_by_role("button", name="Delete")).to_have_count(1)
        self.click("button", "Delete")
        self.click("button", "Delete it")
        expect(self.rows).to_have_count(1)
