"""Figures that are worked out once for all who ask, and kept while nothing that they rest on changes.

No page is kept. Each is filled in for its own viewer, with that viewer's form token and a new ticket.
"""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

import polars as pl

from gridsettle.ledger.store import Store

T = TypeVar("T")
Stamps = dict[Path, object]

MOST_KEPT = 256


def stamp_of(path: Path) -> object:
    """Something that changes when a file is written, replaced or removed."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


class Rows:
    """A frame that can be part of a kept result's name. It equals any other with the same rows."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame, self._rows = frame, frozenset(frame.rows())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self._rows == other._rows

    def __hash__(self) -> int:
        return hash(self._rows)


class NotingStore(Store):
    """A store that stamps each of its files before it is read."""

    def __init__(self, root: Path, stamps: Stamps) -> None:
        super().__init__(root)
        self._stamps = stamps

    def _noted(self, path: Path) -> Path:
        if path not in self._stamps:
            self._stamps[path] = stamp_of(path)
        return path

    def table_path(self, digest: str) -> Path:
        return self._noted(super().table_path(digest))

    def file_path(self, digest: str) -> Path:
        return self._noted(super().file_path(digest))


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    began: float = float("-inf")
    state: object = None
    stamps: Stamps = field(default_factory=dict)
    value: Any = None


class KeptResults:
    def __init__(self) -> None:
        self._slot = lru_cache(MOST_KEPT)(lambda name: _Slot())
        self.worked_out = 0
        """How many results have been worked out, and not found."""

    def get(
        self,
        name: Hashable,
        asked_at: float,
        state: Callable[[], object],
        work: Callable[[Stamps], T],
        lasts: Callable[[T], bool] = lambda value: True,
    ) -> T:
        """Give the result of some work, which only one thread does at a time.

        The last result will do if its work began after `asked_at`, by the monotonic clock. So those
        who wait together share one, even while the journal grows. An older one will do if it `lasts`,
        and `state` and the files that the work stamped are as they were.
        """
        slot = self._slot(name)
        with slot.lock:
            if slot.began <= asked_at:
                began, now, stamps = time.monotonic(), state(), Stamps()
                if not (
                    slot.state == now
                    and all(stamp_of(path) == stamp for path, stamp in slot.stamps.items())
                    and lasts(slot.value)
                ):
                    slot.value, slot.state, slot.stamps = work(stamps), now, stamps
                    self.worked_out += 1
                slot.began = began
            return cast(T, slot.value)
