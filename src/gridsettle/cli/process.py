"""Setting up a command's process for speed and memory, and ending it."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Not the readers' own limit, since importing that would start Polars before it is tuned.
_LARGE_BYTES = 2**22


def tune_process() -> None:
    # Prefect and Great Expectations leave a million objects for each full collection to visit, and
    # Polars' streaming engine costs more to start than a day's tables take to compute.
    gc.set_threshold(100_000, 20, 100)
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
    # Pydantic would look through every installed package for them.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # For the server and the second process, whose threads would each keep a heap of their own.
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


class _WithoutExtras:
    """Pandera imports these if it can. Only Great Expectations needs pandas, in the first process."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "pyarrow", "hypothesis"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def import_pandera() -> None:
    """For Polars alone, which saves about a third of the time."""
    sys.meta_path.insert(0, finder := _WithoutExtras())
    try:
        import pandera.polars  # noqa: F401
    finally:
        sys.meta_path.remove(finder)


def tune_second_process() -> None:
    tune_process()
    sys.meta_path.insert(0, _WithoutExtras())
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("DUCKDB_JE_MALLOC_CONF", "narenas:1")


def leave_cores_free(unread: Path | None = None) -> None:
    """For the server and the second process. Polars needs one thread and one heap for a day's tables.

    Large files that wait in the folder `unread` are worth all its threads.
    """
    with suppress(OSError):
        if unread and any(path.stat().st_size > _LARGE_BYTES for path in unread.glob("*")):
            return
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,muzzy_decay_ms:0")


@contextmanager
def importing() -> Iterator[None]:
    """Nothing that a library makes as it is imported is garbage, so the collector never visits it."""
    if "prefect" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _leave(ending: list[int]) -> None:
    """Once the libraries have tidied up, taking their modules apart would only keep the user waiting."""
    with suppress(OSError, ValueError):
        for status in ending:
            logging.shutdown()
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)


def quick_exit() -> Callable[[int], None]:
    """Gives the means to set an exit status. Call it before the slow libraries are imported.

    Exit handlers run in reverse, so theirs all run before the one that this adds.
    """
    ending: list[int] = []
    atexit.register(_leave, ending)
    return ending.append
