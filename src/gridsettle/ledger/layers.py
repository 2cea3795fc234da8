"""The stored layers that a table is made of."""

from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel


class Version(BaseModel, frozen=True):
    """One stored layer of a table: a trading day's rows, or standing rows if there is no day."""

    name: str
    trading_date: date | None
    digest: str
    whole: bool = False
    """It supersedes the layers before it, and is not laid over them."""
    seq: int | None = None
    """For an input, the entry that published it."""


def in_effect(versions: Iterable[Version]) -> list[Version]:
    """Those of some layers, oldest first, that no later one supersedes."""
    kept, closed = [], set()
    for version in reversed(list(versions)):
        if (place := (version.name, version.trading_date)) not in closed:
            kept.append(version)
            if version.whole:
                closed.add(place)
    return kept[::-1]


def content_of(versions: Iterable[Version]) -> list[tuple[str, str]]:
    """What some layers hold, whichever entries published them."""
    return [(version.name, version.digest) for version in versions]
