"""Starts the tool's servers on the loopback address."""

import http.client
import json
import subprocess
from urllib.parse import urlsplit

import websocket

from support.programs import BUILD, SOURCE, TOOL, ProgramTest
from support.sync_wire import SUBPROTOCOL

SHOPPING_MODEL = SOURCE / "model" / "shopping.json"


class ServerTest(ProgramTest):
    def start(self, *words, env=None):
        """Sets `address`. When the test ends, the server must stop cleanly on SIGTERM."""
        with (self.folder / "log").open("a") as log:
            server = subprocess.Popen(
                [TOOL, *words], cwd=self.folder, stdout=subprocess.PIPE, stderr=log, text=True, env=env
            )

        def stop():
            server.terminate()
            server.communicate(timeout=60)
            self.assertEqual(server.returncode, 0, self.read("log"))

        self.addCleanup(stop)
        self.address = server.stdout.readline().split()[-1]
        self.port = urlsplit(self.address).port
        return server

    def configure(self, **settings):
        usual = {"store": "server.db", "model": str(SHOPPING_MODEL), "port": 0, "adminToken": "secret"}
        return self.write("server.json", json.dumps({**usual, **settings}))

    def serve(self, **settings):
        return self.start("serve", "--config", self.configure(**settings))

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        self.addCleanup(connection.close)
        connection.request(method, path, body, {"Authorization": "Bearer secret", **headers})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response

    def open_socket(self, protocol):
        offered = [SUBPROTOCOL] if protocol == 2 else None
        client = websocket.create_connection(
            f"{self.address}/sync", timeout=60, http_no_proxy=["127.0.0.1"], subprotocols=offered
        )
        self.addCleanup(client.shutdown)
        return client

    def exchange(self, client, message):
        client.send_binary(message)
        return client.recv()

    def shopping(self, *words, status=0):
        return self.call(BUILD / "bin" / "shopping", *words, status=status)

    def second_model(self):
        model = json.loads(SHOPPING_MODEL.read_text())
        model["entities"][0]["properties"].append({"id": "5:5000", "name": "shop", "type": 9})
        model["entities"][0]["lastPropertyId"] = "5:5000"
        return self.write("second.json", json.dumps(model))
