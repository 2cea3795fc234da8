"""Looking at a Prefect server as a user's script would."""

import time

import httpx


def api_at(origin, secret):
    login = tuple(secret.strip().split(":"))
    return httpx.Client(base_url=f"{origin}/api", auth=login, trust_env=False, timeout=60)


def states(api, runs):
    """Those of all `flow_runs` or `task_runs`, by name."""
    return {run["name"]: run["state_type"] for run in api.post(f"/{runs}/filter", json={}).json()}


class History:
    """One workspace's part of a server's history."""

    def __init__(self, server, desk):
        self.desk = desk
        login = tuple(server.auth_string.split(":"))
        self.api = httpx.Client(base_url=server.api_url, auth=login, trust_env=False)
        runs = self.all("flow_runs", sort="START_TIME_ASC")
        self.flows = [run for run in runs if run["parameters"].get("workspace") == str(desk.root)]
        self.ours = {"flow_run_id": {"any_": [run["id"] for run in self.flows]}}
        self.tasks = self.all("task_runs", task_runs=self.ours, sort="EXPECTED_START_TIME_ASC")

    def all(self, kind, **wanted):
        found = []
        while page := self.api.post(f"/{kind}/filter", json=wanted | {"offset": len(found)}).json():
            found += page
        return found

    def log(self, holding):
        """The server takes in log lines in its own time."""
        deadline = time.monotonic() + 20
        while holding not in (
            text := "\n".join(own["message"] for own in self.all("logs", logs=self.ours))
        ):
            assert time.monotonic() < deadline, text
            time.sleep(0.3)
        return text

    def edges(self, flow):
        nodes = dict(self.api.get(f"/flow_runs/{flow['id']}/graph-v2").json()["nodes"])
        return {
            (nodes[parent["id"]]["label"], node["label"])
            for node in nodes.values()
            for parent in node["parents"]
        }

    def flow(self, start):
        return next(run for run in self.flows if run["name"].startswith(start))
