"""A server's log in NATS: released streams, snapshots, trimming, moving, and what can go wrong with a stream."""

import base64
import json
import os
import shutil
import signal
import time
from pathlib import Path

from support.nats import Nats, wait_until
from support.programs import RELEASED, TOOL
from support.servers import ServerTest

# The settings and the messages that release 1.0 left in NATS. Never rewrite it.
RELEASED_STREAM = json.loads((RELEASED / "stream.json").read_text())


class Stream(ServerTest):
    def setUp(self):
        super().setUp()
        self.nats = Nats(self.folder)
        self.addCleanup(self.nats.stop)
        self.on_nats = {"nats": {"urls": [f"nats://127.0.0.1:{self.nats.port}"]}}

    def serve_stream(self, store, **settings):
        return self.serve(store=store, **self.on_nats, **settings)

    def log(self, command, store, status=0):
        return self.tool("log", command, "--config", self.configure(store=store, **self.on_nats), status=status)

    def failure_to_start(self, store):
        config = self.configure(store=store, **self.on_nats)
        return self.call(TOOL, "serve", "--config", config, status=1, timeout=60).stderr

    def add(self, device, name):
        self.shopping(device, "add", name)
        self.shopping(device, "sync", self.address)

    def list_of(self, device):
        self.shopping(device, "sync", self.address)
        return self.shopping(device, "list").stdout

    def stop(self, server):
        server.terminate()
        server.wait(60)

    def load_released_stream(self):
        self.nats.stream("CREATE", RELEASED_STREAM["config"])
        for message in RELEASED_STREAM["messages"]:
            self.nats.request("hanabox.log", base64.b64decode(message))

    def is_healthy(self):
        return self.request("GET", "/health").status == 200

    def test_a_released_stream_opens_whole_and_can_be_trimmed(self):
        self.load_released_stream()
        usual = self.nats.stream("INFO")["config"]  # A later NATS adds settings of its own.
        first = self.serve_stream("first")
        released = f"[x] 1 milk\n[ ] 1 {'x' * 3000}\n"
        self.assertEqual(self.list_of("a"), released)
        self.assertEqual(len(json.loads(self.request("GET", "/api/schema-versions").text)), 2)
        self.stop(first)

        self.serve_stream("second")
        self.add("a", "tea")
        self.assertRegex(self.log("trim", "second").stdout, r"dropped \d\d messages")
        info = self.nats.stream("INFO")
        self.assertEqual((info["state"]["messages"], info["config"]), (1, {**usual, **RELEASED_STREAM["config"]}))
        self.serve_stream("newcomer")
        self.add("a", "salt")
        self.log("trim", "second")
        self.assertEqual(self.nats.stream("INFO", name="hanabox-snapshots")["state"]["messages"], 2)
        self.add("a", "rice")
        for store in "third", "first":  # One is new, and one has been left behind.
            self.serve_stream(store)
            self.assertEqual(self.list_of(store + " device"), self.list_of("a"))
        self.assertEqual(len(self.list_of("a").splitlines()), 5)

    def test_an_interrupted_trim_is_finished_by_the_next(self):
        self.serve_stream("first")
        usual = self.nats.stream("INFO")["config"]
        mark = 'Closed by `hanabox log trim`; run it again if this stays. {"max_msg_size": -1, "max_msgs": -1}'
        for stage in {}, {"max_msgs": 1000, "discard": "old"}:
            self.nats.stream("UPDATE", {**usual, "max_msg_size": 1, "description": mark, **stage})
            self.log("trim", "first")
            self.assertEqual(self.nats.stream("INFO")["config"], usual)
            self.add("a", "milk")

    def test_an_embedded_log_moves_to_nats_and_its_devices_go_on(self):
        embedded = self.serve(store="first")
        self.add("a", "milk")
        self.assertIn("Stop its server first", self.log("move", "first", status=1).stderr)
        self.stop(embedded)
        shutil.copytree(self.folder / "first", self.folder / "copy")
        self.assertIn("hanabox log move", self.failure_to_start("first"))
        self.log("move", "first")

        self.shopping("a", "add", "tea")
        self.serve_stream("second")
        self.assertEqual(self.list_of("a"), "[ ] 1 milk\n[ ] 1 tea\n")
        self.serve_stream("first")
        self.assertEqual(self.list_of("b"), self.list_of("a"))
        self.stop(self.serve(store="copy"))
        self.assertIn("has a log already", self.log("move", "copy", status=1).stderr)

    def test_a_stream_that_could_lose_or_gain_messages_is_refused(self):
        for change in [
            {"subjects": ["hanabox.>"]},
            {"deny_delete": False},
            {"deny_purge": False},
            {"max_msg_size": 1000},
            {"max_age": 10**12},
            {"max_msgs_per_subject": 10},
            {"discard": "old"},
            {"retention": "interest"},
            {"storage": "memory"},
            {"no_ack": True},
        ]:
            self.nats.stream("CREATE", {**RELEASED_STREAM["config"], **change})
            self.assertIn(f"{next(iter(change))} must", self.failure_to_start("store"))
            self.assertEqual(self.nats.stream("INFO")["state"]["messages"], 0)
            self.nats.stream("DELETE")

        self.nats.stream("CREATE", {**RELEASED_STREAM["config"], "max_msg_size": 65536})
        self.serve_stream("store")
        self.add("a", "x" * 100_000)
        self.nats.stream("UPDATE", {**RELEASED_STREAM["config"], "max_age": 10**12})
        wait_until(lambda: not self.is_healthy())

    def test_a_stream_that_is_replaced_between_two_polls_is_noticed(self):
        server = self.serve_stream("store")
        server.send_signal(signal.SIGSTOP)
        self.nats.stream("DELETE")
        self.load_released_stream()
        server.send_signal(signal.SIGCONT)
        wait_until(lambda: not self.is_healthy())
        self.assertIn("another log", self.read("log"))
        self.assertEqual(json.loads(self.request("GET", "/api/status").text)["server"]["transactions"], 0)
        self.assertEqual(self.nats.stream("INFO")["state"]["messages"], len(RELEASED_STREAM["messages"]))

    def test_the_server_idles_while_its_login_is_refused_and_then_goes_on(self):
        server = self.serve_stream("store")

        def busy_seconds():
            fields = Path(f"/proc/{server.pid}/stat").read_text().split()
            return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

        self.nats.stop()
        self.nats.start("--auth", "token")
        wait_until(lambda: "Authorization Violation" in self.read("log"))
        before = busy_seconds()
        time.sleep(1)
        self.assertLess(busy_seconds() - before, 0.5)
        self.assertFalse(self.is_healthy())
        self.nats.stop()
        self.nats.start()
        wait_until(self.is_healthy)
        self.add("a", "milk")
