"""The tool on stores with a vector index."""

import json
import random
import re
import struct

import lmdb

from support.model_files import entity, model
from support.objectbox_files import MODEL_FILE, entries_for, write_data_file
from support.programs import ProgramTest


def spots(code=28, index_type="hnsw", **settings):
    index = {"flags": 8, "indexId": "1:9", "hanabox": {"indexType": index_type}}
    params = {"dimensions": 3, **{key.replace("_", "-"): value for key, value in settings.items()}}
    return model(entity(1, 1000, "Spot", ("at", code, {**index, "hnswParams": params})), lastIndexId="1:9")


class Vectors(ProgramTest):
    def add_spots(self, count):
        chance = random.Random(count)
        lines = "".join(json.dumps({"at": [chance.random() for _ in range(3)]}) + "\n" for _ in range(count))
        self.tool("import", "s", "Spot", self.write("spots.jsonl", lines))

    def nodes(self, store="s", erase=None):
        """The IDs on the graph's lowest level, as docs/format.md has them."""
        with lmdb.open(str(self.folder / store), max_dbs=99) as environment, environment.begin(write=True) as both:
            names = [name for name, _ in both.cursor() if name.startswith(b"index/")]
            tables = [environment.open_db(name, txn=both) for name in names]
            if erase:
                self.assertTrue(both.delete(b"n\0" + struct.pack(">Q", erase), db=tables[0]))
            keys = [key for table in tables for key, _ in both.cursor(table)]
        return [struct.unpack(">Q", key[2:])[0] for key in keys if key.startswith(b"n\0")]

    def test_it_builds_fills_checks_and_salvages_the_index(self):
        self.tool("migrate", "s", "--model", self.write("plain.json", model(entity(1, 1000, "Spot", ("at", 28)))))
        self.add_spots(60)
        built = self.tool("migrate", "s", "--model", self.write("a.json", spots(index_type="hnsw8")))
        self.assertEqual(built.stdout, "add hnsw8(3, Euclidean, 30, 100) index on Spot.at\n")
        self.add_spots(40)
        self.assertEqual(self.nodes(), list(range(1, 101)))
        self.assertEqual(self.tool("check", "s").stdout, "ok\n")

        refused = self.tool("import", "s", "Spot", self.write("b.jsonl", '{"at":[1,2,3]}\n{"at":[1]}\n'), status=1)
        self.assertRegex(refused.stderr, "2.*Spot.at has 1 number, and needs 3")

        self.nodes(erase=17)
        damaged = self.tool("check", "s", status=1)
        self.assertIn("the vector index of Spot.at lacks object 17", damaged.stdout + damaged.stderr)
        self.tool("salvage", "s", "saved")
        self.assertEqual(self.nodes("saved"), list(range(1, 101)))
        self.assertEqual(self.tool("check", "saved").stdout, "ok\n")

    def test_settings_that_cannot_work_are_refused(self):
        for text, cause in [
            (spots(dimensions=16385), "1 to 16,384"),
            (spots(dimensions=-1), "1 to 16,384"),
            (spots(dimensions=2**64 - 1), "1 to 16,384"),
            (spots(distance_type="Manhattan"), "Euclidean, Cosine"),
            (spots(distance_type="Geo"), "2 dimensions"),
            (spots(neighbors_per_node=1), "8 to 256"),
            (spots(code=29), "a list of 3 floats"),
        ]:
            self.write("a.json", text)
            for command in ("model check a.json", "migrate s --model a.json"):
                self.assertRegex(self.tool(*command.split(), status=1).stderr, f"Spot.at.*{re.escape(cause)}")

    def test_model_cpp_spells_the_settings(self):
        text = spots(index_type="hnsw8", distance_type="DotProductNonNormalized", neighbors_per_node=64)
        header = self.tool("model", "cpp", self.write("a.json", text)).stdout
        self.assertIn("hb::vector_indexed(3, hb::Distance::dot_product).quantized().max_links(64)", header)
        self.assertIn("<hanabox/vector_search.hpp>", header)

    def test_import_objectbox_builds_the_index_on_request(self):
        theirs = json.loads(MODEL_FILE.read_text())
        (floats,) = (it for it in theirs["entities"][1]["properties"] if it["name"] == "floats")
        floats.update(flags=8, indexId="3:3003", hnswParams={"dimensions": 2})
        self.write("a.json", json.dumps({**theirs, "lastIndexId": "3:3003"}))
        items = [{"id": 1, "floats": [1, 2]}, {"id": 2}, {"id": 3, "floats": [3, 4]}]
        write_data_file(self.folder / "old", entries_for({"Shelf": [], "Item": items}))
        self.tool("import-objectbox", "old", "--model", "a.json", "plain")
        self.tool("import-objectbox", "old", "--model", "a.json", "s", "--vector-indexes")
        self.assertEqual((self.nodes("plain"), self.nodes()), ([], [1, 3]))
        self.assertEqual(self.tool("check", "s").stdout, "ok\n")
