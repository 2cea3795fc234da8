"""Prefect's settings for a workspace's own server, which must leave the cores to the flows."""

import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from gridsettle.server import state_files

# Task runs reach the database in batches, at least this often. A command waits for its last one.
RECORDING_SECONDS = 1

_SERVICES = "PREFECT_SERVER_SERVICES"
_ALWAYS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # history_database.prepare migrates, and only when Prefect has changed.
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    f"{_SERVICES}_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    f"{_SERVICES}_TASK_RUN_RECORDER_FLUSH_INTERVAL": str(RECORDING_SECONDS),
    f"{_SERVICES}_EVENT_PERSISTER_BATCH_SIZE": "500",
    f"{_SERVICES}_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
}
# Each of these polls the database, and matters only where deployments are run.
_FOR_DEPLOYMENTS = (
    "SCHEDULER",
    "LATE_RUNS",
    "FOREMAN",
    "PAUSE_EXPIRATIONS",
    "CANCELLATION_CLEANUP",
    "REPOSSESSOR",
    "CLEANUP_RECONCILER",
)


def prefect_cache(home: Path) -> Path:
    """The folder that all of a user's servers share, or one in `home` if the user has no cache."""
    folder = state_files.user_cache() / f"prefect-{version('prefect')}"
    if folder.is_absolute():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder if folder.is_absolute() and os.access(folder, os.W_OK) else home / folder.name


def _forgetting(days: int | None) -> dict[str, str]:
    """Have Prefect's own service delete old flow runs, when the server starts and every hour."""
    if days is None:
        return {}
    return {
        f"{_SERVICES}_DB_VACUUM_ENABLED": "events,flow_runs",
        f"{_SERVICES}_DB_VACUUM_RETENTION_PERIOD": str(days * 24 * 3600),
    }


def server_settings(home: Path, origin: str, kind: str, history_days: int | None) -> dict[str, str]:
    unused = () if kind == "lasting" else _FOR_DEPLOYMENTS
    return {
        **_ALWAYS,
        **_forgetting(history_days),
        **{f"{_SERVICES}_{service}_ENABLED": "false" for service in unused},
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"{origin}/api",
        "PREFECT_API_AUTH_STRING": os.environ["PREFECT_SERVER_API_AUTH_STRING"],
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
        "PREFECT_SERVER_UI_ENABLED": str(kind != "plain"),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(prefect_cache(home) / "pages"),
    }
