"""A Prefect server of the workspace's own.

Prefect's temporary server is not used: it loses most task runs when the process ends.
"""

import os
import time
from pathlib import Path

import httpx

from gridsettle.errors import GridsettleError
from gridsettle.server.access import LOOPBACK, listen, past_any_proxy, secret_in
from gridsettle.server.child import Child

START_SECONDS = 180

_SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


class LocalServer(Child):
    """Starts at once, on loopback and behind the secret in `home`, where its history stays too.

    A `lasting` one has Prefect's pages and its scheduler. Any other is for a single command.
    """

    def __init__(self, home: Path, port: int = 0, *, lasting: bool = False) -> None:
        self.auth_string = secret_in(home)
        with listen(port) as probe:
            port = probe.getsockname()[1]
        self.origin = f"http://{LOOPBACK}:{port}"
        self.api_url = f"{self.origin}/api"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        self.client_environment = inherited | {
            "DO_NOT_TRACK": "1",
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.api_url,
            "PREFECT_API_AUTH_STRING": self.auth_string,
            **past_any_proxy(),
        }
        own = {
            "PREFECT_SERVER_API_AUTH_STRING": self.auth_string,
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": self.origin,
            "PREFECT_UI_STATIC_DIRECTORY": str(home / "pages"),
        }
        command = ["prefect", "server", "start", "--host", LOOPBACK, "--port", str(port)]
        super().__init__(
            command + ([] if lasting else ["--no-ui", "--no-scheduler"]),
            home / "server.log",
            self.client_environment | _SETTINGS | own,
        )

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self.running and time.monotonic() < deadline:
                try:
                    if client.get(f"{self.api_url}/health").is_success:
                        return
                except httpx.TransportError:
                    pass
                time.sleep(0.1)
        raise GridsettleError(f"The Prefect server did not start. Its log is {self.log}.")
