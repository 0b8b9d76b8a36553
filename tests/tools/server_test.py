"""hanabox serve and hanabox schema. The rules of sync are tested in tests/sync."""

import json
import os
from urllib.parse import urlsplit

import websocket
from prometheus_client.parser import text_string_to_metric_families

from support import sync_wire as wire
from support.programs import BUILD, SOURCE
from support.servers import SHOPPING_MODEL, ServerTest
from support.sync_wire import GOODBYE, UPDATE, WELCOME, creation, hello, push

ITEM = json.loads(SHOPPING_MODEL.read_text())["entities"][0]
ITEM_UID, NAME_UID = (int(it["id"].split(":")[1]) for it in [ITEM, ITEM["properties"][1]])


class Serving(ServerTest):
    def test_the_two_device_example(self):
        path = f"{BUILD / 'bin'}:{os.environ['PATH']}"
        said = self.call(SOURCE / "examples" / "two-devices.sh", env={**os.environ, "PATH": path}).stdout
        self.assertEqual(said.count("list\n[ ] 1 bread\n[x] 3 milk\n"), 2)

    def test_a_bad_config_is_refused_with_its_cause(self):
        self.tool("migrate", "app.db", "--model", SHOPPING_MODEL)
        for settings, cause in [
            ({"host": "0.0.0.0"}, "only if its config has tokens"),
            ({"clientSchemaValidation": {"strict": True, "defaultHash": "ab"}}, "not both"),
            ({"clientSchemaValidation": {"defaultHash": "ab"}}, "the hash of no version"),
            ({"prot": 1}, '"prot" is no setting'),
            ({"port": 65536}, "port must be"),
            ({"tokens": [""]}, "tokens must be"),
            ({"tls": {"certificate": "none.pem", "key": "none.pem"}}, "no such file"),
            ({"model": str(SOURCE / "model" / "notes.json")}, "no synced entity"),
            ({"store": "app.db"}, "is a program's"),
            ({"tokens": [{"token": "t"}]}, "tokens must be"),
            ({"forgetRemovedAfter": "30"}, "a time such as"),
            ({"admin": {}}, "admin needs a port"),
            ({"rules": {"Item": {"reed": "true"}}}, "is no setting"),
            ({"rules": {"Item": {"read": "name = 'x'"}}}, "rules.Item.read cannot be read: it needs == at byte 6"),
            ({"rules": {"Item": {"read": "(" * 40}}}, "more than 32 deep"),
            ({"rules": {"Item": {"read": "true or " * 600}}}, "longer than 4,096 bytes"),
            ({"rules": {"Itme": {"read": "true"}}}, "no schema version syncs such an entity"),
            ({"rules": {"Item": {"write": "nmae == $user.sub"}}}, 'Item has no field "nmae"'),
            ({"rules": {"Item": {"write": "name == 1"}}}, "compares a string with a number"),
            ({"rules": {"Item": {"write": "$user.sub in name"}}}, "a list may stand after `in`"),
        ]:
            result = self.call(
                BUILD / "bin" / "hanabox", "serve", "--config", self.configure(**settings), status=1, timeout=60
            )
            self.assertIn(cause, result.stderr)

    def test_tls_checks_the_authority_and_the_name(self):
        made = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out cert"
        self.call("openssl", *made.split())
        self.serve(tls={"certificate": "cert", "key": "key"}, tokens=["t"])
        self.shopping("a", "add", "milk")
        for device in "ab":
            self.shopping(device, "sync", f"wss://localhost:{self.port}", "t", "cert")
        self.assertEqual(self.shopping("b", "list").stdout, "[ ] 1 milk\n")
        for host, authority in [("localhost", ""), ("127.0.0.1", "cert")]:
            result = self.shopping("b", "sync", f"wss://{host}:{self.port}", "t", authority, status=1)
            self.assertIn("certificate verify failed", result.stderr)

    def test_the_command_line_manages_versions_with_or_without_a_server(self):
        def schema(*words, status=0):
            return self.tool("schema", *words, "--config", self.configure(), status=status)

        self.assertEqual(schema("add", SHOPPING_MODEL).stdout, "added version 1\n")
        self.serve()
        self.assertEqual(schema("add", self.second_model()).stdout, "added version 2\n")
        self.assertIn("version 2 already", schema("add", "second.json", status=1).stderr)
        self.assertIn("no version 3", schema("use", 3, status=1).stderr)
        schema("use", 2)
        schema("bar", 1)
        self.assertRegex(schema("list").stdout, r"^1  .*  barred\n2  .*  allowed  current\n$")
        self.assertEqual(schema("download", 2).stdout, self.read("second.json"))
        self.assertIn("barred", self.shopping("a", "sync", self.address, status=1).stderr)
        schema("allow", 1)
        self.shopping("a", "sync", self.address)

    def test_no_other_command_writes_to_the_store(self):
        self.serve()
        line = self.write("item.jsonl", '{"name": "milk"}')
        for words in [("import", "server.db", "Item", line), ("migrate", "server.db", "--model", self.second_model())]:
            self.assertIn("is a sync server's", self.tool(*words, status=1).stderr)
        self.tool("backup", "server.db", "copy.db")
        self.tool("check", "copy.db")

    def test_metrics_and_the_api_can_have_a_port_of_their_own(self):
        server = self.serve(admin={"port": 0})
        self.shopping("a", "add", "milk")
        self.shopping("a", "sync", self.address)
        for path, status in [("/health", 200), ("/", 404), ("/metrics", 404), ("/api/status", 404)]:
            self.assertEqual(self.request("GET", path).status, status, path)
        self.port = urlsplit(server.stdout.readline().split()[-1]).port
        self.assertEqual(self.request("GET", "/metrics", Authorization="").status, 401)
        families = list(text_string_to_metric_families(self.request("GET", "/metrics").text))
        values = {sample.name: sample.value for family in families for sample in family.samples}
        self.assertEqual([values[f"hanabox_{it}"] for it in ("healthy", "transactions_total", "logins_total")], [1] * 3)
        self.assertEqual({it.type for it in families}, {"counter", "gauge"})

    def test_the_api_wants_its_token_its_host_and_its_origin(self):
        self.serve(tokens=["client"])
        versions = "/api/schema-versions"
        for status, method, path, headers in [
            (200, "GET", "/health", {"Authorization": ""}),
            (200, "GET", versions, {}),
            (401, "GET", versions, {"Authorization": ""}),
            (401, "GET", "/view/rows/Item", {"Authorization": "Bearer client"}),
            (401, "POST", f"{versions}/1/bar?token=secret", {"Authorization": ""}),
            (403, "GET", versions, {"Host": "other.invalid"}),
            (403, "POST", f"{versions}/1/bar", {"Origin": "http://other.invalid"}),
            (404, "GET", f"{versions}/9", {}),
            (404, "DELETE", f"{versions}/1", {}),
            (400, "GET", "/view/rows/%zz", {}),
            (413, "POST", versions, {"Content-Length": str(1 << 30)}),
        ]:
            self.assertEqual(self.request(method, path, **headers).status, status, (path, headers))
        self.assertIn("cut short", self.request("POST", versions, '{"entities": [').text)
        self.assertEqual([it["clientsAllowed"] for it in json.loads(self.request("GET", versions).text)], [True])
        self.assertIn("default-src 'none'", self.request("GET", "/").headers["Content-Security-Policy"])


class BadClients(ServerTest):
    def setUp(self):
        super().setUp()
        self.serve(tokens=["t"], maxMessageBytes=2 << 20)

    def connect(self, logs_in=True, protocol=1):
        client = self.open_socket(protocol)
        if logs_in:
            self.assertEqual(self.exchange(client, hello("t") if protocol == 1 else wire.hello_2("t"))[0], WELCOME)
        return client

    def test_protocol_2_is_as_its_page_says_and_refuses_bad_messages(self):
        sound = wire.frame(wire.transactions([creation(ITEM_UID, NAME_UID, b"milk" * 100)]))
        for logs_in, message, reason in [
            (False, hello("t"), b"protocol 1"),
            (False, wire.pull(), b"must log in"),
            (False, wire.hello_2("t", [("Item", "name ==")]), b"needs a field"),
            (True, b"\7", b"out of turn"),
            (True, wire.push_2(sound, offset=5, size=999), b"out of turn"),
            (True, wire.push_2(sound, size=1 << 40), b"maxMessageBytes"),
            (True, wire.push_2(3 * wire.frame(bytes(1 << 20))), b"maxMessageBytes"),
            (True, wire.push_2(sound[:-1]), b"cut short"),
            (True, wire.push_2(sound[:9] + bytes(len(sound) - 9)), b"cannot be inflated"),
        ]:
            answer = self.exchange(self.connect(logs_in, protocol=2), message)
            self.assertEqual(answer[0], GOODBYE)
            self.assertIn(reason, answer)
        self.assertEqual(self.exchange(self.connect(protocol=2), wire.push_2(sound))[0], wire.ANSWER)
        update = self.exchange(self.connect(protocol=2), wire.pull())
        self.assertEqual(update[0], wire.DELIVERY)
        self.assertIn(b"milk" * 100, wire.inflated(update[1 + 24 + 24 + 4 :]))

    def test_a_bad_message_ends_its_connection_alone_with_a_reason(self):
        bystander = self.connect()
        sound = creation(ITEM_UID, NAME_UID, b"milk")
        for logs_in, message, reason in [
            (False, hello("wrong"), b"token"),
            (False, push(sound), b"must log in"),
            (False, hello("t", protocol=2), b"protocol 2"),
            (False, hello("t")[:-1], b"cut short"),
            (True, b"\x09", b"no known kind"),
            (True, hello("t"), b"out of turn"),
            (True, push(sound[:-1]), b"malformed"),
            (True, push(sound + sound[23:]), b"twice"),
            (True, b"\3\xff\xff\xff\xff", b"cut short"),
        ]:
            client = self.connect(logs_in)
            answer = self.exchange(client, message)
            self.assertEqual(answer[0], GOODBYE)
            self.assertIn(reason, answer)
            self.assertEqual(client.recv_data()[0], websocket.ABNF.OPCODE_CLOSE)
        for logs_in, size in [(False, 5000), (True, 1 << 40)]:
            client = self.connect(logs_in)
            length = b"\xfe" + size.to_bytes(2, "big") if size < 65536 else b"\xff" + size.to_bytes(8, "big")
            client.sock.sendall(b"\x82" + length + bytes(4))
            self.assertEqual(client.recv_frame().data[:2], websocket.STATUS_MESSAGE_TOO_BIG.to_bytes(2, "big"))
        self.assertEqual(json.loads(self.request("GET", "/api/status").text)["server"]["transactions"], 0)
        self.assertIn(b"milk", self.exchange(bystander, push(sound)))

    def test_nothing_piles_up_for_a_client_that_does_not_read(self):
        stalled, writer = self.connect(), self.connect()
        self.exchange(stalled, push())
        for number in range(1, 61):
            text = b"%d." % number + bytes(1 << 20)
            self.assertEqual(
                self.exchange(writer, push(creation(ITEM_UID, NAME_UID, text), first_number=number))[0], UPDATE
            )
        versions_received = 1
        while b"60.\0" not in stalled.recv():
            versions_received += 1
        self.assertLess(versions_received, 30)  # What the sockets' buffers held, and the latest.


class BadUsers(ServerTest):
    """Each may read the item that has its name, and the item "shared", and may write only the first."""

    SHOP_UID = 5000

    def setUp(self):
        super().setUp()
        tokens = [{"token": name, "claims": {"sub": name}} for name in ("ann", "bob", "shared")]
        own = "name == $user.sub"
        self.serve(tokens=tokens, rules={"Item": {"read": own + " or name == 'shared'", "write": own}})
        self.number = 0

    def log_in(self, user):
        client = self.open_socket(2)
        return client, self.exchange(client, wire.hello_2(user))

    def send(self, user, *changes):
        self.number += 1
        listed = wire.transactions([wire.change_set([NAME_UID, self.SHOP_UID], *changes)], self.number)
        return self.exchange(self.log_in(user)[0], wire.push_2(wire.frame(listed)))

    def test_values_that_are_held_back_reach_only_what_their_sender_could_write(self):
        self.send("ann", (wire.CREATE, ITEM_UID, b"early", {NAME_UID: b"ann", self.SHOP_UID: b"hers"}))
        intruding = [(wire.CHANGE, ITEM_UID, name, {self.SHOP_UID: b"his"}) for name in (b"early", b"late")]
        self.assertIn(b"do not let", self.send("bob", intruding[0]))
        self.send("bob", (wire.OFFER, 0, b"", {}), *intruding)
        self.send("bob", intruding[1])
        self.send("shared", (wire.CREATE, ITEM_UID, b"late", {NAME_UID: b"shared"}))
        self.request("POST", "/api/schema-versions", self.read(self.second_model()))
        items = [json.loads(line) for line in self.tool("export", "server.db", "Item").stdout.splitlines()]
        self.assertEqual([(it["name"], it["shop"] or "") for it in items], [("ann", "hers"), ("shared", "")])

    def test_an_object_cannot_take_the_global_id_of_another_key_or_of_no_object(self):
        self.assertIn(b"another's global ID", self.send("bob", (wire.CREATE, ITEM_UID, b"x" * 16, {NAME_UID: b"bob"})))
        self.assertIn(b"all zeros", self.send("bob", (wire.CREATE, ITEM_UID, b"", {NAME_UID: b"bob"})))

    def test_former_claims_count_only_if_the_user_has_had_them(self):
        self.send("shared", (wire.CREATE, ITEM_UID, b"object", {NAME_UID: b"shared"}))
        for user, is_believed in ("bob", True), ("ann", False):
            view = self.log_in(user)[1].partition(wire.sized(user.encode()))
            client, welcome = self.log_in("bob")
            former = view[1] + view[2][: int.from_bytes(view[0][-4:], "little") - len(view[1])]
            update = self.exchange(client, wire.pull(int.from_bytes(welcome[25:33], "little"), former))
            self.assertEqual(b"shared" in wire.inflated(update[1 + 24 + 24 + 4 :]), not is_believed)
