"""hanabox import-objectbox"""

import base64
import json
import struct

import lmdb
from flatbuffers import number_types
from flatbuffers.table import Table

from support.objectbox_files import MODEL_FILE, SCALARS, entries_for, id_and_uid, write_data_file
from support.programs import ProgramTest, shared_material

SHELVES = [{"id": 4, "label": "top"}, {"id": 9, "label": "\u00e4\U0001f600"}]
FULL = {
    "id": 7,
    **{"flag": True, "byte": -128, "short": -32768, "char": 0xFFFF, "int": -(2**31), "long": -(2**63)},
    **{"uint": 2**32 - 1, "ulong": 2**64 - 1, "float": 0.5, "double": -1e300, "text": "a\0b"},
    **{"date": -1, "nanos": 2**63 - 1, "flex": "text", "flags": [True, False], "bytes": [0, 255]},
    **{"shorts": [-1], "chars": [65], "ints": [1, -2], "longs": [2**62], "floats": [1.5], "doubles": []},
    **{"texts": ["", "b"], "dates": [5], "instants": [6], "shelfId": 9, "shelves": [4, 9]},
}


class Moving(ProgramTest):
    def move(self, *items, flags=(), status=0, change=None):
        entries = entries_for({"Shelf": SHELVES, "Item": items})
        write_data_file(self.folder / "old", {**entries, **(change or {})})
        before = (self.folder / "old" / "data.mdb").read_bytes()
        result = self.tool("import-objectbox", "old", "--model", MODEL_FILE, "new", *flags, status=status)
        self.assertEqual([file.read_bytes() for file in (self.folder / "old").iterdir()], [before])
        self.assertEqual((self.folder / "new").exists(), status == 0)
        return result

    def exported(self, entity):
        self.assertEqual(self.tool("check", "new").stdout, "ok\n")
        return [json.loads(line) for line in self.tool("export", "new", entity).stdout.split("\n")[:-1]]

    def test_every_type_and_relation_arrives(self):
        flexes = [-5, 2.5, True]
        items = [{**FULL, "id": 7 + i, "flex": flex} for i, flex in enumerate(["text", *flexes])]
        self.assertEqual(self.move(*items).stdout, "Shelf: 2 objects\nItem: 4 objects\n")
        as_exported = {"bytes": base64.b64encode(bytes(FULL["bytes"])).decode()}
        self.assertEqual(self.exported("Item"), [{**item, **as_exported} for item in items])
        self.assertEqual(self.exported("Shelf"), SHELVES)
        self.assertEqual(self.tool("migrate", "new", "--model", MODEL_FILE).stdout, "")

    def test_a_null_makes_its_property_optional(self):
        self.assertIn("Item.int is null in 1 object", self.move({**FULL, "int": None}).stderr)
        self.assertIsNone(self.exported("Item")[0]["int"])

    def test_a_null_becomes_zero_on_request(self):
        self.move({**FULL, "int": None}, flags=["--nulls-as-defaults"])
        self.assertEqual(self.exported("Item")[0]["int"], 0)

    def test_what_cannot_be_carried_over_is_named_and_refused(self):
        for change, cause in [
            ({"flex": json.loads("[" * 65 + "]" * 65)}, "flex: it is"),
            ({"shelfId": 5}, "Item.shelfId links 7 to 5"),
            ({"shelves": [4, 6]}, "Item.shelves links 7 to 6"),
        ]:
            self.assertIn(cause, self.move({**FULL, **change}, status=1).stderr)
        item_key = struct.pack(">II", 0x18000008, 7)
        for change, cause in [
            ({item_key: b"\xff" * 40}, "Item 7: it is no valid FlatBuffer"),
            ({b"\xf0\0\0\0": b""}, "0xf0000000"),
        ]:
            self.assertIn(cause, self.move(FULL, change=change, status=1).stderr)

    def test_flex_maps_and_lists_arrive_as_they_are(self):
        flexes = ["text", {"z": [1, 2.5, None, {"b": True}], "a": {}, "m": [[]]}]
        self.assertIn("hb::Flex", self.move(*({**FULL, "id": 7 + i, "flex": it} for i, it in enumerate(flexes))).stderr)
        self.assertEqual([item["flex"] for item in self.exported("Item")], flexes)
        self.assertIn("hb::Flex flex", self.tool("model", "cpp", MODEL_FILE).stdout)

    def test_flags_settle_those(self):
        item = {**FULL, "flex": {"a": [1, "b"]}, "shelfId": 5, "shelves": [4, 6]}
        self.assertIn("dangling", self.move(item, flags=["--flex-as-json", "--drop-dangling-links"]).stderr)
        moved = self.exported("Item")[0]
        self.assertEqual([json.loads(moved["flex"]), moved["shelfId"], moved["shelves"]], [item["flex"], None, [4]])

    def test_another_model_or_file_is_refused(self):
        write_data_file(self.folder / "old", entries_for({"Shelf": SHELVES}))
        self.write("other.json", MODEL_FILE.read_text().replace(":1002", ":1003"))
        self.write("letter.txt", "Dear reader")
        for source, model, cause in [
            ("old", "other.json", "Shelf.label with UID 1002"),
            ("letter.txt", MODEL_FILE, "no LMDB file"),
            ("none", MODEL_FILE, "no such file"),
        ]:
            self.assertIn(cause, self.tool("import-objectbox", source, "--model", model, "new", status=1).stderr)

    def test_a_real_store_arrives_value_by_value(self):
        folder = shared_material("objectbox/stores/osrs-items")
        self.tool("import-objectbox", folder, "--model", folder / "objectbox-model.json", "new")
        arrived = 0
        with lmdb.open(str(folder), readonly=True, lock=False) as environment, environment.begin() as transaction:
            for entity in json.loads((folder / "objectbox-model.json").read_text())["entities"]:
                prefix = struct.pack(">I", 0x18000000 + 4 * id_and_uid(entity)[0])
                stored = [decode(entity, value) for key, value in transaction.cursor() if key.startswith(prefix)]
                self.assertEqual(self.exported(entity["name"]), stored)
                arrived += len(stored)
        self.assertEqual(arrived, 3762)


def decode(entity, buffer):
    """With the FlatBuffers package for Python, so that the tool's reader is not its own judge."""
    table = Table(buffer, struct.unpack_from("<I", buffer)[0])
    values = {}
    for it in entity["properties"]:
        offset = table.Offset(number_types.VOffsetTFlags.bytewidth * (id_and_uid(it)[0] + 1))
        if offset == 0:
            values[it["name"]] = None
        elif it["type"] == 9:
            values[it["name"]] = table.String(table.Pos + offset).decode()
        else:
            values[it["name"]] = struct.unpack_from("<" + SCALARS[it["type"]], buffer, table.Pos + offset)[0]
    return values
