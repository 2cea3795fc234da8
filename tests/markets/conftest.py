from pathlib import Path

import pytest

from gridsettle import installed
from gridsettle.system import apart


@pytest.fixture
def install(monkeypatch):
    """Put a folder of packages on the path, as pip would. By default it has the hourly market."""

    def add(folder=Path(__file__).parent / "installed"):
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder))
        installed._entry_points.cache_clear()
        # A worker that an earlier test started has the path as it was then.
        apart._retire_all()

    yield add
    monkeypatch.undo()
    installed._entry_points.cache_clear()
