"""Writes ObjectBox data files with LMDB and FlatBuffers, in the layout that docs/moving-in.md describes."""

import json
import struct

import flatbuffers
import lmdb
from flatbuffers import flexbuffers

from support.programs import SOURCE

MODEL_FILE = SOURCE / "tests" / "tools" / "objectbox_model.json"
SCALARS = {1: "?", 2: "b", 3: "h", 4: "H", 5: "i", 6: "q", 7: "f", 8: "d", 10: "q", 11: "Q", 12: "q"}
VECTORS = {22: "?", 23: "B", 24: "h", 25: "H", 26: "i", 27: "q", 28: "f", 29: "d", 31: "q", 32: "q"}
UNSIGNED = 8192


def add_vector(builder, letter, values):
    size = struct.calcsize(letter)
    builder.StartVector(size, len(values), size)
    for byte in reversed(struct.pack(f"<{len(values)}{letter}", *values)):
        builder.PrependUint8(byte)
    return builder.EndVector()


def add_offsets(builder, offsets):
    builder.StartVector(4, len(offsets), 4)
    for offset in reversed(offsets):
        builder.PrependUOffsetTRelative(offset)
    return builder.EndVector()


def add_table(builder, fields):
    """`fields` maps a field's number to (letter, value); the letter is None for an offset."""
    builder.StartObject(max(fields) + 1)
    for number, (letter, value) in fields.items():
        if letter is None:
            builder.PrependUOffsetTRelative(value)
        else:
            builder.Prep(struct.calcsize(letter), 0)
            for byte in reversed(struct.pack(f"<{letter}", value)):
                builder.PrependUint8(byte)
        builder.Slot(number)
    return builder.EndObject()


def finished(builder, fields):
    builder.Finish(add_table(builder, fields))
    return bytes(builder.Output())


def id_and_uid(item):
    return [int(part) for part in item["id"].split(":")]


def description_of(entity):
    builder = flatbuffers.Builder(0)

    def numbers(item):
        return {0: ("Q", id_and_uid(item)[1]), 1: ("I", id_and_uid(item)[0])}

    properties = [
        add_table(builder, {**numbers(it), 6: (None, builder.CreateString(it["name"])), 7: ("H", it["type"])})
        for it in entity["properties"]
    ]
    relations = [
        add_table(builder, {0: ("I", id_and_uid(it)[0]), 1: ("Q", id_and_uid(it)[1])})
        for it in entity.get("relations", [])
    ]
    fields = {3: builder.CreateString(entity["name"]), 4: add_offsets(builder, properties)}
    fields[10] = add_offsets(builder, relations)
    return finished(builder, {**numbers(entity), **{number: (None, it) for number, it in fields.items()}})


def field_of(builder, described, value):
    code = described["type"]
    if code in SCALARS:
        return SCALARS[code].upper() if described.get("flags", 0) & UNSIGNED else SCALARS[code], value
    if code in VECTORS:
        return None, add_vector(builder, VECTORS[code], value)
    if code == 13:
        return None, add_vector(builder, "B", flexbuffers.Dumps(value))
    if code == 9:
        return None, builder.CreateString(value)
    return None, add_offsets(builder, [builder.CreateString(text) for text in value])


def entries_for(objects):
    """`objects` maps an entity's name to its objects, each a dictionary. A to-many is a list of IDs."""
    entries = {}
    for entity in json.loads(MODEL_FILE.read_text())["entities"]:
        number = id_and_uid(entity)[0]
        entries[struct.pack(">II", 0, number)] = description_of(entity)
        for values in objects.get(entity["name"], []):
            builder = flatbuffers.Builder(0)
            given = [it for it in entity["properties"] if values.get(it["name"]) is not None]
            fields = {id_and_uid(it)[0] - 1: field_of(builder, it, values[it["name"]]) for it in given}
            entries[struct.pack(">II", 0x18000000 + 4 * number, values["id"])] = finished(builder, fields)
            for relation in entity.get("relations", []):
                prefix = 0x08000000 + 4 * id_and_uid(relation)[0]
                for target in values.get(relation["name"], []):
                    entries[struct.pack(">III", prefix, values["id"], target)] = b""
                    entries[struct.pack(">III", prefix + 2, target, values["id"])] = b""
    return entries


def write_data_file(folder, entries):
    folder.mkdir(exist_ok=True)
    (folder / "data.mdb").unlink(missing_ok=True)
    with lmdb.open(str(folder), lock=False) as environment, environment.begin(write=True) as transaction:
        for key, value in entries.items():
            transaction.put(key, value)
