"""The processes that `serve` starts, by means that every system has."""

import os
import subprocess
import sys

import psutil
import pytest

from gridsettle.server.child import Child
from support.processes import eventually, processes_in

# It reads its standard input to the end, and starts a process that leaves its group.
FAMILY = """
import pathlib, subprocess, sys, time
sys.stdin.read()
subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
pathlib.Path("started").touch()
time.sleep(600)
"""
PARENT = """
import os, pathlib, sys, time
from gridsettle.server.child import Child
child = Child(["family"], pathlib.Path(sys.argv[1]) / "log", os.environ)
time.sleep(600)
"""


@pytest.fixture
def with_family(tmp_path):
    (tmp_path / "family.py").write_text(FAMILY)
    return os.environ | {"PYTHONPATH": str(tmp_path)}


def test_what_a_child_started_is_ended_even_after_the_child_has_died(tmp_path, with_family):
    with Child(["family"], tmp_path / "log", with_family) as child:
        eventually((tmp_path / "started").exists, 30)
        [leader] = [own for own in processes_in(tmp_path) if own in psutil.Process().children()]
        leader.kill()
        eventually(lambda: not child.running, 10)
        assert processes_in(tmp_path)
    eventually(lambda: not processes_in(tmp_path), 10)


def test_a_child_and_all_that_it_started_end_with_a_parent_that_is_killed(tmp_path, with_family):
    with subprocess.Popen([sys.executable, "-c", PARENT, tmp_path], env=with_family) as parent:
        try:
            eventually((tmp_path / "started").exists, 30)
            assert len(processes_in(tmp_path)) >= 2
        finally:
            parent.kill()
        eventually(lambda: not processes_in(tmp_path), 10)
