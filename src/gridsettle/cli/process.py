"""Setting up a command's process for speed and memory."""

import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridsettle.system.guest import GC_THRESHOLDS, POLARS_SETTINGS

# Not the readers' own limit, since importing that would start Polars before it is tuned.
_LARGE_BYTES = 2**22


def tune_process() -> None:
    gc.set_threshold(*GC_THRESHOLDS)
    # Logs that are sent as the process ends would follow its last words with their own failure.
    logging.raiseExceptions = False
    os.environ.update(POLARS_SETTINGS | dict(os.environ))
    # Pydantic would look through every installed package for them.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # For the server, whose threads would each keep a heap of their own.
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def leave_cores_free(unread: Path | None = None) -> None:
    """Leave a core to the server. Polars needs one thread and one heap for a day's tables.

    Large files that wait in the folder `unread` are worth all its threads.
    """
    with suppress(OSError):
        if unread and any(path.stat().st_size > _LARGE_BYTES for path in unread.glob("*")):
            return
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,muzzy_decay_ms:0")


@contextmanager
def importing() -> Iterator[None]:
    """Import libraries with the garbage collector off, and keep it from what they made afterwards."""
    if "prefect" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
