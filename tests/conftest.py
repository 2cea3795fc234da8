import os
from contextlib import ExitStack, suppress
from unittest.mock import patch

import psutil
import pytest
from hypothesis import HealthCheck, Phase, settings
from typer.testing import CliRunner

from gridsettle.cli import app
from gridsettle.cli.process import tune_process
from gridsettle.server.local import LocalServer
from support.desk import Desk
from support.files import ROOT
from support.processes import processes_in

tune_process()
# With a wider one, every workspace would be shared with the group.
os.umask(0o022)
os.environ["DO_NOT_TRACK"] = "1"
for name in [name for name in os.environ if name.startswith(("PREFECT_", "GRIDSETTLE_"))]:
    del os.environ[name]
# Nothing is read from the user's own folders, or written there. All workers share one cache.
os.environ["GRIDSETTLE_HOME"] = str(ROOT / "build" / "test-home")
os.environ["PREFECT_HOME"] = str(ROOT / "build" / "test-home" / "prefect")
(ROOT / "build" / "test-home" / "prefect").mkdir(parents=True, exist_ok=True)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    # Shrinking a failure can take minutes, and the case that failed is printed anyway.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that need a server run in one process, so that only one is started."""
    for item in items:
        if "server" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("server"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real Prefect server for the whole run, found as a user's would be."""
    with ExitStack() as stack:
        running = stack.enter_context(LocalServer(tmp_path_factory.mktemp("prefect")))
        from prefect import settings as prefect

        running.wait_until_ready()
        found = {"PREFECT_API_URL": running.api_url, "PREFECT_API_AUTH_STRING": running.auth_string}
        stack.enter_context(patch.dict(os.environ, found))
        stack.enter_context(
            prefect.temporary_settings({getattr(prefect, name): found[name] for name in found})
        )
        yield running


def _end_processes_in(folder):
    for process in processes_in(folder):
        with suppress(psutil.Error):
            if process != psutil.Process():
                process.kill()


@pytest.fixture(scope="session", autouse=True)
def no_server_is_left(tmp_path_factory):
    yield
    _end_processes_in(tmp_path_factory.getbasetemp())


@pytest.fixture
def no_other_server(monkeypatch, tmp_path):
    """Commands in this process use their workspace's own server, which ends with the test."""
    monkeypatch.setenv("PREFECT_API_URL", "")
    yield
    _end_processes_in(tmp_path)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def cli():
    """Run a command in this process, and require its exit status, unless that is None."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert status in (result.exit_code, None), result.output
        assert "Traceback" not in result.output
        return result

    return run
