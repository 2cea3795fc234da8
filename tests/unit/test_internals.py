"""Each undocumented part of a library that we use. If one moves, these fail before anything else does."""

import ast
import re
import tomllib
from importlib.metadata import version
from queue import Queue

import great_expectations as gx
import pytest
from great_expectations.data_context.data_context.context_factory import project_manager
from prefect import flow, settings, task
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from gridsettle import internals
from support.files import ROOT

SOURCE = [
    p for folder in ("src", "flows", "tasks", "validation") for p in (ROOT / folder).rglob("*.py")
]


def test_prefect_is_capped_at_the_minor_version_that_is_tested():
    major, minor, _ = version("prefect").split(".")
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert next(n for n in needed if n.startswith("prefect")).endswith(
        f",<{major}.{int(minor) + 1}"
    )


def test_no_other_module_reaches_into_a_library():
    signs = r"sys\.meta_path|sys\.modules\[|method-assign|link_state_to|\._internal|__var__|project_manager"
    for path in (path for path in SOURCE if path.name != "internals.py"):
        text = path.read_text()
        assert not re.search(signs, text), path
        modules = (n.module for n in ast.walk(ast.parse(text)) if isinstance(n, ast.ImportFrom))
        assert not [
            m for m in modules if re.match(r"prefect\.(utilities|events\.worker|logging\.h)", m)
        ], path


@pytest.mark.parametrize("kind", [EventsWorker, APILogWorker])
def test_prefects_queues_can_be_emptied_and_drained(server, kind):
    worker = kind.instance()
    assert worker in kind._instances.values()
    assert isinstance(worker._queue, Queue)
    internals.drop_queued_history()
    internals.send_queued_history(20)
    assert not kind._instances


def test_a_running_task_can_be_tagged_and_a_run_can_be_stepped_out_of(server):
    @task
    def tagging():
        internals.tag_running_task({"b", "a"})
        with internals.outside_any_run():
            outside = FlowRunContext.get(), TaskRunContext.get()
        return outside, TaskRunContext.get().task_run.tags

    assert flow(lambda: tagging(), name="internals")() == ((None, None), ["a", "b"])


def test_the_clients_retries_are_read_from_the_settings_at_each_request():
    with settings.temporary_settings({settings.PREFECT_API_URL: "http://127.0.0.1:1/api"}):
        internals.retry_setter()(0)
        assert settings.PREFECT_CLIENT_MAX_RETRIES.value() == 0
    assert settings.PREFECT_CLIENT_MAX_RETRIES.value() == 5


def test_the_current_expectations_context_is_put_back():
    theirs, ours = gx.get_context(mode="ephemeral"), object()
    with internals.expectations_context(ours):
        assert project_manager.get_current_project() is ours
    assert project_manager.get_current_project() is theirs
