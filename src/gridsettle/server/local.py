"""A Prefect server that ends with the process that started it."""

import time
from pathlib import Path

from gridsettle.paths import PREFECT_HOME
from gridsettle.server import launch, state_files
from gridsettle.server.access import LOOPBACK, listen, secret_in
from gridsettle.server.child import Child
from gridsettle.system.sharing import make_folder


class LocalServer(Child):
    """Starts at once, on loopback, with its history in `home`.

    One that is `serving` a workspace has that workspace's secret, and Prefect's pages and scheduler.
    Any other has the secret in `home`.
    """

    def __init__(self, home: Path, port: int = 0, *, serving: Path | None = None) -> None:
        self.home = home = home.absolute()
        self.auth_string = secret_in(serving / PREFECT_HOME if serving else home)
        make_folder(home, 0o700)
        with listen(port) as probe:
            self.port: int = probe.getsockname()[1]
        self.origin = f"http://{LOOPBACK}:{self.port}"
        self.api_url = f"{self.origin}/api"
        self.client_environment = launch.without_prefect_settings() | {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.api_url,
            "PREFECT_API_AUTH_STRING": self.auth_string,
        }
        super().__init__(
            launch.command(home, self.port, "lasting" if serving else "plain", serving),
            home / state_files.LOG,
            launch.environment(self.auth_string),
        )

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + launch.START_SECONDS
        while self.running and time.monotonic() < deadline:
            found = state_files.notice_in(self.home)
            if found and found.ready and found.origin == self.origin:
                return
            time.sleep(0.05)
        raise launch.did_not_start(self.home)
