"""The tool on encrypted stores, and a reader of their format that shares no code with the library."""

import base64
import hashlib
import hmac
import json
import os
import random
import shutil
import signal
import struct
from pathlib import Path

import lmdb
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from support.programs import BUILD, RELEASED, TOOL
from support.servers import ServerTest

GUARD = RELEASED.with_name("format-2")
GUARD_PASSPHRASE = "pässphrase of the guard"
KEY = bytes(range(100, 132))


def lmdb_tables(store):
    with lmdb.open(str(store), max_dbs=100, readonly=True, lock=False) as file, file.begin() as reader:
        names = [name for name, _ in reader.cursor()]
        return {name: dict(reader.cursor(file.open_db(name, txn=reader, create=False))) for name in names}


def unseal(key, context, sealed):
    return AESGCM(hmac.digest(key, sealed[:16], "sha256")).decrypt(sealed[16:28], sealed[28:], context)


def unwrap(stored, secret):
    record = stored[b"hanabox"][b"encryption"]
    cost, store_id = record[1], record[2:18]
    if cost:
        secret = hashlib.scrypt(secret, salt=store_id, n=2**cost, r=8, p=1, maxmem=2**28, dklen=32)
    return unseal(secret, record[:18], record[18:94]), store_id


def decrypted_tables(store, secret):
    """This and the two above follow "Encrypted stores" in docs/format.md."""
    stored = lmdb_tables(store)
    data_key, store_id = unwrap(stored, secret)

    def node(reference):
        number = reference[:8][::-1]
        sealed = stored[b"sealed"][number]
        assert sealed.endswith(reference[8:24])
        return unseal(data_key, store_id + number, sealed)

    def entries(reference):
        parent = node(reference)
        level, count = struct.unpack_from("<HH", parent)
        for offset in struct.unpack_from(f"<{count}H", parent, 16):
            key_size, value_size = struct.unpack_from("<HH", parent, offset)
            key = parent[offset + 4 :][:key_size]
            value = parent[offset + 4 + key_size :][: value_size % 0x8000]
            if level > 1:
                yield from entries(value)
            else:
                yield key, node(value)[64:][: int.from_bytes(value[24:], "little")] if value_size >= 0x8000 else value

    def table(description):
        count, height = struct.unpack_from("<QQ", description, 32)
        found = list(entries(description[48:])) if height else []
        assert len(found) == count and found == sorted(found)
        return dict(found)

    return {name: table(description) for name, description in table(node(bytes(8))[8:]).items()}


class Encryption(ServerTest):
    def setUp(self):
        super().setUp()
        (self.folder / "key").write_bytes(KEY)
        (self.folder / "other key").write_text("ab" * 32)

    def install(self, name, store):
        (self.folder / store).mkdir()
        shutil.copy(GUARD / name, self.folder / store / "data.mdb")

    def keyed(self, *words, status=0):
        return self.tool(*words, "--key-file", "key", status=status)

    def with_variables(self, *words, status=0, **variables):
        return self.call(TOOL, *words, status=status, env={**os.environ, **variables})

    def assert_has_the_tables_of(self, found, plain_store):
        """Blocks of objects are cut otherwise, so their rows are looked for."""
        plain = lmdb_tables(self.folder / plain_store)
        self.assertEqual(found.keys(), plain.keys())
        for name, table in plain.items():
            if name.startswith(b"objects/"):
                counters = {key: value for key, value in table.items() if key.startswith(b"\xff" * 8 + b"#")}
                self.assertLessEqual(counters.items(), found[name].items())
            else:
                self.assertEqual(found[name], table, name)

    def test_the_guard_store_opens_whole_and_the_format_page_is_enough_to_decrypt_it(self):
        self.install("encrypted.mdb", "guard")
        exported = [
            self.with_variables("export", "guard", *flags, HANABOX_PASSPHRASE=GUARD_PASSPHRASE).stdout
            for flags in ([], ["--retired"])
        ]
        self.assertCountEqual("".join(exported).splitlines(), (GUARD / "export.jsonl").read_text().splitlines())
        found = decrypted_tables(self.folder / "guard", GUARD_PASSPHRASE.encode())
        self.install("data.mdb", "plain")
        self.assert_has_the_tables_of(found, "plain")
        self.assertIn(b"retired too", b"".join(value for table in found.values() for value in table.values()))

    def test_the_format_page_also_decrypts_a_new_store_with_branches_and_large_values(self):
        self.tool("migrate", "s", "--model", GUARD / "model.json")
        tags = [{"name": f"tag {n}" + "." * (9000 if n == 7 else 0), "seat": n, "rank": n} for n in range(2000)]
        self.tool("import", "s", "Tag", self.write("tags.json", json.dumps(tags)))
        self.tool("backup", "s", "plain")
        self.keyed("encrypt", "s")
        found = decrypted_tables(self.folder / "s", KEY)
        self.assert_has_the_tables_of(found, "plain")
        self.assertTrue(any(tags[7]["name"].encode() in table.values() for table in found.values()))

    def test_each_command_works_with_the_key_and_says_how_to_give_it(self):
        self.install("data.mdb", "s")
        before = self.tool("export", "s").stdout
        self.write("s/model.json", "{}")
        result = self.keyed("encrypt", "s")
        self.assertRegex(result.stderr, r'(?s)backups are not erased.*also holds "model.json"')
        self.assertIn("format 2, encrypted,", self.keyed("info", "s").stdout)
        self.write("nothing.jsonl", "")
        model = GUARD / "model.json"
        for command in (
            *("check s", "compact s", "backup s copy", "salvage s saved", "export s Tag --format csv", "purge s"),
            *("model recover s", "import s nothing.jsonl", "export-sqlite s s.sqlite", f"migrate s --model {model}"),
        ):
            with self.subTest(command):
                words = command.split(" ", 3 if "migrate" in command else -1)
                self.assertIn("Give --key-file FILE, or set HANABOX_PASSPHRASE", self.tool(*words, status=1).stderr)
                self.assertIn("is not the one", self.tool(*words, "--key-file", "other key", status=1).stderr)
                self.keyed(*words, "--encryption-cache-size", "100kB")
        self.keyed("import-sqlite", "s.sqlite", "imported", "--utc-offset", "+00:00")
        self.keyed("migrate", "made", "--model", model)
        for store in ("s", "copy", "saved", "imported", "made"):
            self.assertNotIn(b"Thing", (self.folder / store / "data.mdb").read_bytes())
            self.keyed("check", store)
        self.assertEqual(self.keyed("export", "saved").stdout, before)

        self.assertIn("--new-key-file", self.keyed("rekey", "s", status=1).stderr)
        result = self.with_variables("rekey", "s", "--key-file", "key", HANABOX_NEW_PASSPHRASE="open sesame")
        self.assertIn("still open with the old key", result.stderr)
        self.assertIn("encrypted with a passphrase", self.keyed("info", "s", status=1).stderr)
        self.assertIn("not erased", self.with_variables("decrypt", "s", HANABOX_PASSPHRASE="open sesame").stderr)
        self.assertEqual(self.tool("export", "s").stdout, before)
        self.assertIn("is not encrypted", self.keyed("info", "s", status=1).stderr)
        self.assertIn("--key-file", self.tool("encrypt", "s", status=1).stderr)
        result = self.with_variables("migrate", "new", "--model", model, status=1, HANABOX_PASSPHRASE="")
        self.assertIn("HANABOX_PASSPHRASE is empty", result.stderr)

    def test_a_key_file_may_be_saved_in_any_usual_way(self):
        self.keyed("migrate", "s", "--model", GUARD / "model.json")
        digits = KEY.hex()
        for content in (
            *(digits.encode(), f"{digits.upper()}\r\n".encode(), f"{digits}\n".encode("utf-8-sig")),
            *(f"{digits}\r\n".encode("utf-16"), f"{digits[:60]}\n{digits[60:]}\n".encode(), base64.encodebytes(KEY)),
        ):
            (self.folder / "key").write_bytes(content)
            self.keyed("check", "s")
        self.call(TOOL, "check", "s", "--key-file", "/dev/stdin", input=digits)
        for content in (b"", KEY + b"\n", b"open sesame", digits[:-1].encode() + b"g", digits.encode() * 100):
            (self.folder / "key").write_bytes(content)
            error = self.keyed("check", "s", status=1).stderr
            self.assertIn("must hold 32 bytes", error)
            self.assertNotRegex(error, f"sesame|{digits[:8]}")
        for path, cause in (("absent", "does not exist"), ("s", "directory"), ("/dev/zero", "must hold")):
            self.assertIn(cause, self.tool("check", "s", "--key-file", path, status=1).stderr)

    def test_a_program_without_the_header_says_so(self):
        self.call(BUILD / "bin" / "quick_start")
        self.keyed("encrypt", "notes.db")
        before = (self.folder / "notes.db/data.mdb").read_bytes()
        result = self.call(BUILD / "bin" / "quick_start", status=-signal.SIGABRT)
        self.assertRegex(result.stderr, r"(?s)WrongKey.*built without encryption. Include <hanabox/encryption.hpp>")
        self.assertEqual((self.folder / "notes.db/data.mdb").read_bytes(), before)

    def test_an_encrypted_server_syncs_shows_its_data_and_keeps_none_readable(self):
        variables = {**os.environ, "HANABOX_PASSPHRASE": "open sesame"}
        server = self.start("serve", "--config", self.configure(), env=variables)
        self.assertNotIn(b"sesame", Path(f"/proc/{server.pid}/environ").read_bytes())
        self.shopping("a", "add", "gooseberries")
        noise = random.Random(1)
        items = [{"name": noise.randbytes(40_000).hex()} for _ in range(30)]
        self.tool("import", "a", "Item", self.write("items.json", json.dumps(items)))
        for device in "ab":
            self.shopping(device, "sync", self.address)
        (download,) = [it for it in Path(f"/proc/{server.pid}/fd").iterdir() if ".delivery-" in os.path.realpath(it)]
        pieces = download.read_bytes()
        self.assertEqual(self.shopping("b", "list").stdout, self.shopping("a", "list").stdout)
        self.assertIn("gooseberries", self.request("GET", "/view/rows/Item").text)
        self.assertTrue(json.loads(self.request("GET", "/api/status").text)["encrypted"])
        listed = self.with_variables("schema", "list", "--config", "server.json", HANABOX_PASSPHRASE="open sesame")
        self.assertIn("current", listed.stdout)
        self.assertIn("--key-file", self.tool("schema", "list", "--config", "server.json", status=1).stderr)

        self.assertNotIn(b"gooseberries", (self.folder / "server.db/data.mdb").read_bytes())
        data_key, store_id = unwrap(lmdb_tables(self.folder / "server.db"), b"open sesame")
        size = int.from_bytes(pieces[:4], "little")
        self.assertEqual(len(unseal(data_key, store_id, pieces[4 : 4 + size])), 65536)
        self.assertEqual(len(pieces) % (4 + size), 0)

    def test_the_admin_pages_need_the_key(self):
        self.install("data.mdb", "s")
        self.keyed("encrypt", "s")
        self.assertIn("--key-file", self.tool("admin", "s", status=1).stderr)
        self.start("admin", "s", "--key-file", "key")
        token = self.address.split("token=")[1]
        self.assertIn("early", self.request("GET", "/view/rows/Tag", Authorization=f"Bearer {token}").text)
