"""A sync client's messages in both protocols, written from docs/sync-protocol.md alone."""

import struct
import zlib

GOODBYE, WELCOME = 1, 2
UPDATE = 4  # In protocol 1.
ANSWER, DELIVERY, RECEIPT = 4, 6, 7
CREATE, OFFER, CHANGE = 0, 1, 2
SUBPROTOCOL = "hanabox.2"
STRING = bytes([13, 0, 0, 0, 0, 0, 0])


def sized(content):
    return struct.pack("<I", len(content)) + content


def hello(token="", protocol=1):
    return b"\0" + struct.pack("<I", protocol) + sized(token.encode()) + 2 * sized(b"0" * 32) + bytes(24)


def transactions(change_sets, first_number=1):
    listed = [struct.pack("<QQ", 1, first_number + i) + sized(it) for i, it in enumerate(change_sets)]
    return struct.pack("<I", len(listed)) + b"".join(listed)


def push(*change_sets, first_number=1):
    return b"\3" + transactions(change_sets, first_number)


def change_set(properties, *changes):
    """Each property is a string. A change is a kind, an entity's UID, a global ID, and values by property."""
    count = struct.pack("<I", len(properties))
    content = count + struct.pack(f"<{len(properties)}Q", *properties) + count + len(properties) * STRING
    for kind, entity, name, values in changes:
        content += struct.pack("<BQ16sI", kind, entity, name, len(values))
        content += b"".join(struct.pack("<I", properties.index(uid)) + sized(text) for uid, text in values.items())
    return content


def creation(entity_uid, property_uid, text):
    """A change set that makes one object, always the same, with one string."""
    return change_set([property_uid], (CREATE, entity_uid, b"object", {property_uid: text}))


def hello_2(token="", filters=()):
    listed = [sized(entity.encode()) + sized(condition.encode()) for entity, condition in filters]
    return hello(token, 2) + struct.pack("<I", len(listed)) + b"".join(listed) + bytes(8)


def frame(plain, compresses=True, ends_step=False):
    deflater = zlib.compressobj(wbits=-15)
    stored = deflater.compress(plain) + deflater.flush() if compresses else plain
    stored = stored if len(stored) < len(plain) else plain
    return struct.pack("<II?", len(stored), len(plain), ends_step) + stored


def inflated(frames):
    plain = b""
    while frames:
        stored_size, plain_size = struct.unpack_from("<II", frames)
        stored, frames = frames[9 : 9 + stored_size], frames[9 + stored_size :]
        plain += stored if stored_size == plain_size else zlib.decompress(stored, wbits=-15)
    return plain


def piece(content, offset=0, size=None):
    return struct.pack("<QQQ", zlib.crc32(content), size or len(content), offset) + sized(content)


def push_2(frames, **place):
    return b"\3" + piece(frames, **place)


def pull(position=0, former_view=b""):
    """That of a store which is served as version 1."""
    holdings = struct.pack("<QQQ?", position, position, 1, bool(former_view)) + sized(former_view) + bytes(5)
    return b"\5" + holdings + bytes(24) + b"\0"
