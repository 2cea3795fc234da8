"""A real mail server and a real webhook on loopback, which keep what they are sent."""

import json
import socket
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

SECRET = "hush-7f3a91"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Receivers:
    """They are down except within `up`."""

    def __init__(self):
        self.mail, self.hooks = [], []
        self.mail_port, self.hook_port = free_port(), free_port()
        self.mail_address = (
            f"mailto://127.0.0.1:{self.mail_port}?from=market@example.org&to=desk@example.org"
        )
        self.addresses = (
            f"{self.mail_address} json://desk:{SECRET}@127.0.0.1:{self.hook_port}/{SECRET}"
        )

    async def handle_DATA(self, server, session, envelope):  # noqa: N802 - aiosmtpd's name
        self.mail.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    @contextmanager
    def up(self, mail=True):
        hooks = self.hooks

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                hooks.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(200)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        smtp = Controller(self, hostname="127.0.0.1", port=self.mail_port)
        with HTTPServer(("127.0.0.1", self.hook_port), Hook) as http:
            threading.Thread(target=http.serve_forever, args=[0.02], daemon=True).start()
            if mail:
                smtp.start()
            try:
                yield self
            finally:
                http.shutdown()
                if mail:
                    smtp.stop()
