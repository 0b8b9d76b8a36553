"""A sync client's messages in both protocols, written from docs/sync-protocol.md alone."""

import struct
import zlib

GOODBYE, WELCOME = 1, 2
UPDATE = 4  # In protocol 1.
ANSWER, DELIVERY, RECEIPT = 4, 6, 7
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


def creation(entity_uid, property_uid, text):
    """A change set that makes one object, always the same, with one string."""
    layout = struct.pack("<IQI", 1, property_uid, 1) + STRING
    return layout + struct.pack("<BQ16sII", 0, entity_uid, b"object", 1, 0) + sized(text)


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


def pull():
    """That of a store which has nothing, and is served as version 1."""
    return b"\5" + struct.pack("<QQQ?II?", 0, 0, 1, False, 0, 0, False) + bytes(24) + b"\0"
