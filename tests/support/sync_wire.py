"""A sync client's messages, written from docs/sync-protocol.md alone."""

import struct

GOODBYE, WELCOME, UPDATE = 1, 2, 4
STRING = bytes([13, 0, 0, 0, 0, 0, 0])


def sized(content):
    return struct.pack("<I", len(content)) + content


def hello(token="", protocol=1):
    return b"\0" + struct.pack("<I", protocol) + sized(token.encode()) + 2 * sized(b"0" * 32) + bytes(24)


def push(*change_sets, first_number=1):
    listed = [struct.pack("<QQ", 1, first_number + i) + sized(it) for i, it in enumerate(change_sets)]
    return b"\3" + struct.pack("<I", len(listed)) + b"".join(listed)


def creation(entity_uid, property_uid, text):
    """A change set that makes one object, always the same, with one string."""
    layout = struct.pack("<IQI", 1, property_uid, 1) + STRING
    return layout + struct.pack("<BQ16sII", 0, entity_uid, b"object", 1, 0) + sized(text)
