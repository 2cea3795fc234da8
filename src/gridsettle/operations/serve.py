"""`serve`: a Prefect server, and a runner of the deployments, for as long as they are wanted."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path

from gridsettle import progress
from gridsettle.alerts.watch import watching
from gridsettle.errors import GridsettleError
from gridsettle.paths import PREFECT_HOME
from gridsettle.server import background, client, launch
from gridsettle.server.access import only_server, past_any_proxy, post_addresses, post_public_url
from gridsettle.server.child import Child, last_line
from gridsettle.server.deployments import workspace_tag
from gridsettle.server.local import LocalServer
from gridsettle.server.schedule_times import ScheduleTimes, schedule_times
from gridsettle.server.state_files import history_home
from gridsettle.server.supervision import Supervised
from gridsettle.system.sharing import writing_for_group
from gridsettle.system.urls import without_password, without_passwords
from gridsettle.workspace.full import Workspace

DEPLOYMENTS = "prefect.yaml"
# The runner is out of touch with its server once it has not reached it for this long.
SILENT_SECONDS = 20


@dataclass(frozen=True)
class Service:
    """What `serve` runs. `pages` is the address of Prefect's pages; `run_pages` starts a run's link."""

    root: Path
    pages: str
    run_pages: str
    parts: list[Supervised]
    heartbeat: Path
    is_own_server: bool
    schedule: Callable[[], ScheduleTimes | None]

    def tend(self) -> None:
        """Start again any part that has died."""
        if not launch.is_workspace(self.root):
            raise GridsettleError(
                f"{self.root} has been moved or deleted. Start serve again where the workspace is."
            )
        for part in self.parts:
            part.tend()

    def health(self) -> dict[str, bool]:
        """Whether each part is running and in touch. Schedules are being kept if all are."""
        in_touch = False
        with suppress(OSError):
            in_touch = time.time() - self.heartbeat.stat().st_mtime < SILENT_SECONDS
        return {part.name: part.child.running for part in self.parts} | {"connected": in_touch}


def _own_server(root: Path, port: int) -> LocalServer:
    background.stop(home := history_home(root))
    return LocalServer(home, port, serving=root)


def _runner(workspace: Workspace, heartbeat: Path, server: LocalServer | None) -> Child:
    edited = workspace.root / DEPLOYMENTS
    definitions = edited if edited.exists() else files("gridsettle.server") / DEPLOYMENTS
    heartbeat.unlink(missing_ok=True)
    arguments = (workspace.root, workspace.market.name, definitions, heartbeat)
    return Child(
        ["gridsettle.server.runner", *map(str, arguments), "own" if server else "shared"],
        heartbeat.with_name("runner.log"),
        server.client_environment if server else client.configured_environment(),
    )


def _wait_for_first_beat(runner: Child, heartbeat: Path) -> None:
    deadline = time.monotonic() + launch.START_SECONDS
    while not heartbeat.exists():
        if not runner.running or time.monotonic() > deadline:
            cause = without_passwords(last_line(runner.log))
            raise GridsettleError(
                f"The deployments were not registered. {runner.log} ends: {cause}"
            )
        time.sleep(0.1)


@contextmanager
def scheduling(
    workspace: Workspace, port: int, console: str, public_url: str | None = None
) -> Iterator[Service]:
    """Run the deployments within. A server is started too, unless Prefect is set to use one."""
    workspace.check_rules()
    root, home, parts = workspace.root, workspace.root / PREFECT_HOME, list[Supervised]()
    with writing_for_group(root), only_server(home), ExitStack() as stack:
        post_public_url(home, public_url)
        if given := client.configured_url():
            progress.announce(f"Reaching the Prefect server at {without_password(given)}")
            server, (pages, run_pages) = None, client.configured_pages()
            post_addresses(home, console=console)
        else:
            # A command that is using the background server finishes first.
            with workspace.exclusive():
                progress.announce("Starting the Prefect server")
                server = _own_server(root, port)
                again = partial(_own_server, root, server.port)
                parts.append(stack.enter_context(Supervised("server", server, again)))
                server.wait_until_ready()
                os.environ.update(past_any_proxy())
                post_addresses(home, api=server.api_url, console=console)
            pages, run_pages = server.origin, client.run_pages_at(server.origin)
        progress.announce("Registering the deployments")
        heartbeat = home / "runner.heartbeat"
        start = partial(_runner, workspace, heartbeat, server)
        parts.append(stack.enter_context(Supervised("runner", start(), start)))
        _wait_for_first_beat(parts[-1].child, heartbeat)
        place = (server.api_url, server.auth_string) if server else (given or "", None)
        schedule = partial(schedule_times, workspace_tag(root), *place)
        stack.enter_context(watching(root))
        yield Service(root, pages, run_pages, parts, heartbeat, server is not None, schedule)
