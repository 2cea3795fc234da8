"""A Prefect server of the workspace's own, for as long as one command takes.

Prefect's temporary server is not used: it loses most task runs when the process ends.
"""

import os
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

import httpx

from gridsettle.errors import GridsettleError
from gridsettle.server.child import GRACE_SECONDS

START_SECONDS = 180

_SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # Nothing would pick up a scheduled run before this server stops.
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
}


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class LocalServer:
    """Starts at once, on loopback and behind a new password. Its history stays in `home`."""

    def __init__(self, home: Path) -> None:
        home.mkdir(mode=0o700, exist_ok=True)
        port = _free_port()
        origin = f"http://127.0.0.1:{port}"
        self.api_url = f"{origin}/api"
        self.auth_string = f"gridsettle:{secrets.token_urlsafe(32)}"
        self._log = home / "server.log"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        command = ["server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "gridsettle.server.child", *command],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=home,
                # Ctrl-C must reach the command first, so that it can tell the server what stopped.
                start_new_session=True,
                env=inherited
                | _SETTINGS
                | {
                    "PREFECT_HOME": str(home),
                    "PREFECT_API_URL": self.api_url,
                    "PREFECT_SERVER_API_AUTH_STRING": self.auth_string,
                    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
                },
            )

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self._process.poll() is None and time.monotonic() < deadline:
                try:
                    if client.get(f"{self.api_url}/health").is_success:
                        return
                except httpx.TransportError:
                    pass
                time.sleep(0.1)
        raise GridsettleError(f"The Prefect server did not start. Its log is {self._log}.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._process.communicate(timeout=GRACE_SECONDS + 5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
