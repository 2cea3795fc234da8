"""Leaving the process as it was found, since it may be a caller's own program or notebook."""

import gc
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# Prefect and Great Expectations leave a million objects for each full collection to visit.
GC_THRESHOLDS = (100_000, 20, 100)
# Polars' streaming engine costs more to start than a day's tables take to compute.
POLARS_SETTINGS = {"POLARS_ENGINE_AFFINITY": "in-memory"}


@contextmanager
def keeping_logging() -> Iterator[None]:
    """Undo what Prefect and Great Expectations do, as they load, to the root logger and to warnings."""
    root, showing = logging.getLogger(), warnings.showwarning
    handlers, level = list(root.handlers), root.level
    try:
        yield
    finally:
        root.handlers[:] = handlers
        root.setLevel(level)
        for handler in handlers:
            # Prefect has closed it, and a file that was opened with "w" would not be opened again.
            if isinstance(handler, logging.FileHandler) and handler.stream is None:
                handler.mode = "a"
        if warnings.showwarning is not showing:
            logging.captureWarnings(False)


@contextmanager
def with_variables(variables: Mapping[str, str]) -> Iterator[None]:
    """Set some environment variables within."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def tuned() -> Iterator[None]:
    """Give a flow the settings that the command line gives its whole process."""
    before = gc.get_threshold()
    gc.set_threshold(*GC_THRESHOLDS)

    try:
        with with_variables({k: v for k, v in POLARS_SETTINGS.items() if k not in os.environ}):
            yield
    finally:
        gc.set_threshold(*before)
