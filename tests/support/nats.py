"""A real nats-server on the loopback address, and requests to it."""

import json
import shutil
import socket
import subprocess
import time


def wait_until(holds):
    end = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < end, "it has not happened in a minute"
        time.sleep(0.02)


class Nats:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.start()

    def start(self, *options):
        program = shutil.which("nats-server") or "/usr/sbin/nats-server"
        log = self.folder / "nats.log"
        with log.open("w") as output:
            words = ["-js", "-sd", self.folder / "nats", "-a", "127.0.0.1", "-p", str(self.port), *options]
            self.process = subprocess.Popen([program, *words], stderr=output)
        wait_until(lambda: "Server is ready" in log.read_text())

    def stop(self):
        self.process.kill()
        self.process.wait()

    def request(self, subject, body=b""):
        with socket.create_connection(("127.0.0.1", self.port), timeout=60) as link, link.makefile("rb") as lines:
            head = f'CONNECT {{"verbose": false}}\r\nSUB reply 1\r\nPUB {subject} reply {len(body)}\r\n'
            link.sendall(head.encode() + body + b"\r\n")
            while not (line := lines.readline()).startswith(b"MSG"):
                assert line
            return json.loads(lines.read(int(line.split()[-1])))

    def stream(self, verb, settings=None, name="hanabox"):
        reply = self.request(f"$JS.API.STREAM.{verb}.{name}", json.dumps(settings).encode() if settings else b"")
        assert "error" not in reply, reply
        return reply
