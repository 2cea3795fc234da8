"""A Prefect server that the user runs, and that other workspaces may use too."""

import json
import socket
import subprocess
import sys

import pytest
import yaml
from prefect import settings

from gridsettle.errors import GridsettleError
from gridsettle.operations.serve import scheduling
from gridsettle.server import access, client, deployments
from support.desk import Desk
from support.files import ROOT
from support.history import api_at
from support.processes import COMMAND, environment, processes_in


@pytest.fixture
def api(server):
    """No deployment is left behind."""
    with api_at(server.origin, server.auth_string) as api:
        yield api
        for own in registered(api).values():
            api.delete(f"/deployments/{own['id']}")


def registered(api):
    return {own["name"]: own for own in api.post("/deployments/filter", json={}).json()}


@pytest.mark.long
def test_a_second_workspace_neither_takes_nor_pauses_the_firsts_deployments(api, tmp_path):
    first, second = Desk(tmp_path / "a"), Desk(tmp_path / "b", market="sem")
    defined = yaml.safe_load((ROOT / "prefect.yaml").read_text())
    defined["deployments"] = [own | {"schedules": []} for own in defined["deployments"][:2]]
    for desk in (first, second):
        (desk.root / "prefect.yaml").write_text(yaml.safe_dump(defined))
    with scheduling(first.workspace, 0, "http://console") as service:
        assert access.console_address(first.root / ".prefect") == "http://console"
        with scheduling(second.workspace, 0, "http://other"):
            pass
        found = registered(api)
        assert all(service.health().values())
    [theirs] = found.keys() - {"daily", "rerun"}
    assert theirs.startswith("daily-workspace-")
    assert [(found[name]["parameters"], found[name]["paused"]) for name in ("daily", theirs)] == [
        ({"workspace": str(first.root)}, False),
        ({"workspace": str(second.root)}, True),
    ]
    assert "market:nems" in found["daily"]["tags"]
    assert "market:sem" in found[theirs]["tags"]
    for desk, name in ((first, "daily"), (second, theirs)):
        tag = deployments.workspace_tag(desk.root)
        assert "daily" + deployments.name_suffix(defined["deployments"], desk.root, tag) == name


@pytest.mark.long
def test_prefect_deploy_makes_the_deployments_for_one_named_workspace(
    server, api, tmp_path, monkeypatch
):
    defined = (ROOT / "prefect.yaml").read_text()
    assert defined == (ROOT / "src/gridsettle/server/prefect.yaml").read_text()
    api.post("/work_pools/", json={"name": "gridsettle", "type": "process"}).raise_for_status()
    deploy = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
    how = {"cwd": ROOT, "capture_output": True, "text": True}
    unset = subprocess.run(deploy, env=server.client_environment, **how)
    assert unset.returncode
    assert "Set GRIDSETTLE_WORKSPACE" in unset.stdout + unset.stderr
    assert registered(api) == {}

    given = server.client_environment | {"GRIDSETTLE_WORKSPACE": str(tmp_path)}
    subprocess.run(deploy, env=given, check=True, **how)
    made = registered(api)
    assert made.keys() >= {"daily", "rerun", "msp-failure", "restored", "collapse"}
    assert made["daily"]["parameters"] == {"workspace": str(tmp_path)}
    assert len(made["daily"]["schedules"]) == 2

    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("GRIDSETTLE_WORKSPACE", str(tmp_path / "other"))
    with pytest.raises(GridsettleError, match="belongs to the workspace"):
        deployments.check_workspace()


@pytest.mark.long
def test_a_server_in_prefects_profile_is_used_and_its_silence_is_a_clear_error(desk, tmp_path):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{not_listening.getsockname()[1]}/api"
        (tmp_path / "profiles.toml").write_text(
            f'active = "ours"\n[profiles.ours]\nPREFECT_API_URL = "http://me:open@sesame@{place}"'
        )
        done = subprocess.run(
            [*COMMAND, "run", "-w", desk.root],
            env=environment(PREFECT_HOME=str(tmp_path)),
            capture_output=True,
            text=True,
        )
    assert done.returncode == 1
    assert done.stderr.startswith(f"The Prefect server at http://me@{place} cannot be used")
    assert "sesame" not in done.stderr
    assert processes_in(desk.root) == []


@pytest.mark.parametrize(
    ("url", "run_pages"),
    [
        ("http://me:sesame@prefect.example/api", "http://me@prefect.example/v2"),
        (
            "https://api.prefect.cloud/api/accounts/A/workspaces/W",
            "https://app.prefect.cloud/account/A/workspace/W",
        ),
    ],
)
def test_links_go_to_the_pages_of_the_server_that_is_set(url, run_pages):
    """Only the address is worked out. Nothing is asked of it."""
    with settings.temporary_settings({settings.PREFECT_API_URL: url}):
        assert client.configured_pages()[1] == run_pages


def test_the_addresses_of_serve_are_not_used_on_another_machine(tmp_path):
    with access.only_server(home := tmp_path / ".prefect"):
        access.post_addresses(home, api="http://127.0.0.1:1/api")
        assert access.posted_addresses(home) == {"api": "http://127.0.0.1:1/api"}
        posted = json.loads((home / "serving.json").read_text())
        (home / "serving.json").write_text(json.dumps(posted | {"machine": "another"}))
        assert access.posted_addresses(home) == {}
