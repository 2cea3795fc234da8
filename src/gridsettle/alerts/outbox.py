"""What each address has been told, and which deliveries have failed.

It is one small file beside the record. If it is lost, people are told once more. It holds no address.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from gridsettle.formatting import count, time_name
from gridsettle.paths import ALERTS
from gridsettle.system.files import write_whole
from gridsettle.system.locks import only_holder


@dataclass(frozen=True)
class Undelivered:
    """`address` is its place and kind, such as "address 1 (mailto)". `items` wait to be told."""

    address: str
    since: datetime
    tries: int
    items: int
    cause: str

    def __str__(self) -> str:
        return (
            f"Alerts to {self.address} have not been delivered since {time_name(self.since)}: "
            f"{self.cause} {count(self.items, 'item waits', 'items wait')}, and will be tried again."
        )


class Told(BaseModel):
    """The most urgent `stage` at which an item was told, and the deadline that it had."""

    model_config = ConfigDict(defer_build=True)
    stage: int
    deadline: datetime | None


class Outbox(BaseModel):
    """`told` is by an address's fingerprint, and then an item's key.

    `mailed` has the last entry that each participant has been told of, and `through` that all have.
    """

    model_config = ConfigDict(defer_build=True)
    told: dict[str, dict[str, Told]] = {}
    mailed: dict[str, int] = {}
    through: int = 0
    failed: dict[str, Undelivered] = {}


def _read(root: Path) -> Outbox | None:
    with suppress(OSError, ValueError):
        content = (root / ALERTS).read_bytes()
        return Outbox.model_validate_json(content)
    return None


def undelivered(root: Path) -> list[Undelivered]:
    return list(outbox.failed.values()) if (outbox := _read(root)) else []


@contextmanager
def changing(root: Path) -> Iterator[Outbox]:
    """Be the only sender, so that nothing is told twice, and keep what is changed within."""
    with only_holder(root, root / f"{ALERTS}.lock"):
        outbox = _read(root) or Outbox()
        before = outbox.model_dump_json()
        try:
            yield outbox
        finally:
            if (after := outbox.model_dump_json()) != before:
                write_whole(root / ALERTS, after.encode())
