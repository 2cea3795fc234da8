"""What the journal says about one attempt at one step."""

import getpass
import json
import os
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gridsettle.system.files import sha256
from gridsettle.version import FIRST_RELEASE

GENESIS = "0" * 64
# Who is on record for what no user signed, in a workspace that has users.
SERVICE = "service"
KEY_SHOWN = 12

# held: the day's data does not allow it yet. refused: bad input. failed: anything else.
Result = Literal["done", "held", "refused", "failed"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Version(_Record):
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


_acting: ContextVar[str | None] = ContextVar("acting_user", default=None)


@contextmanager
def acting_as(user: str | None) -> Iterator[None]:
    """Act under a name, as `GRIDSETTLE_USER` would. None changes nothing."""
    token = _acting.set(user or _acting.get())
    try:
        yield
    finally:
        _acting.reset(token)


class Actor(_Record):
    """Who acted. `user` is what they say; `login` and `host` are what the machine says."""

    user: str
    login: str
    host: str
    asserted: str | None = None
    """Where there are users and none signed, `user` is the service, and this is the name given."""

    @property
    def is_service(self) -> bool:
        return self.asserted is not None

    @classmethod
    def current(cls) -> "Actor":
        try:
            login = getpass.getuser()
        except (ImportError, KeyError, OSError):
            login = "unknown"
            if sys.platform != "win32":
                login = f"uid {os.getuid()}"
        user = _acting.get() or os.environ.get("GRIDSETTLE_USER", "").strip() or login
        return cls(user=user, login=login, host=socket.gethostname())


class Draft(_Record):
    """What a step has to say for itself. Files are listed as name and digest."""

    step: str
    outcome: Result = "done"
    trading_date: date | None = None
    reason: str = ""
    problems: list[str] = []
    warnings: list[str] = []
    inputs: list[Version] = []
    outputs: list[Version] = []
    proposed: list[Version] = []
    """Tables that an incident would publish if it were approved."""
    sources: dict[str, str] = {}
    """The original bytes of ingested files."""
    rules: dict[str, str] = {}
    settings: dict[str, str] = {}
    statements: dict[str, str] = {}
    """Files written for people, by path in the workspace."""
    validation: dict[str, Any] = {}
    details: dict[str, Any] = {}
    corrects: int | None = None
    """The entry whose results these supersede."""
    once: str | None = None
    """A key that the journal accepts only once, so that a step cannot be published twice."""

    @property
    def layers(self) -> list[Version]:
        """Every stored table that the entry names."""
        solved_on = (own for day in self.details.get("cleared_from", []) for own in day["inputs"])
        return [
            *self.outputs,
            *self.proposed,
            *self.inputs,
            *map(Version.model_validate, (*solved_on, *self.details.get("derived_from", []))),
            *map(Version.model_validate, self.details.get("settled_before", [])),
        ]

    @property
    def stored_files(self) -> list[tuple[str, str]]:
        """The name and digest of each file kept in the store for this entry."""
        solved_under = [
            ("market.toml", own["settings"]) for own in self.details.get("cleared_from", [])
        ]
        return [*self.sources.items(), *self.rules.items(), *self.settings.items(), *solved_under]


class Attempt(_Record):
    """The circumstances of a step. `as_of` is the clock that deadlines were read on."""

    as_of: datetime
    started_at: datetime | None = None
    number: int = 1
    flow_run_id: str | None = None
    task_run_id: str | None = None


class Signature(_Record):
    """An Ed25519 public key, and its signature of an entry. Both are in hexadecimal."""

    key: str
    value: str


def _canonical(fields: dict[str, Any]) -> str:
    return json.dumps(fields, sort_keys=True, separators=(",", ":"))


class Entry(Draft):
    """A draft as it stands in the journal."""

    seq: int
    previous: str
    recorded_at: datetime
    actor: Actor
    attempt: Attempt
    product_version: str
    signature: Signature | None = None
    hash: str = ""
    signed_hash: str = ""
    """That of the stored text without its signature. It is what was signed."""

    @property
    def is_of_first_release(self) -> bool:
        return self.product_version == FIRST_RELEASE

    @property
    def by_whom(self) -> str:
        """For people: who acted, and how that is known."""
        if self.signature:
            return f"{self.actor.user}, signed with key {self.signature.key[:KEY_SHOWN]}"
        if self.actor.asserted:
            return f"the service, unsigned, in the name of {self.actor.asserted}"
        return "the service, unsigned" if self.actor.is_service else f"{self.actor.user}, unsigned"

    @property
    def published(self) -> list[Version]:
        """Its outputs, as a later step lists them among its inputs."""
        return [output.model_copy(update={"seq": self.seq}) for output in self.outputs]

    def body(self) -> str:
        """The text to store. The hash is of that text, so later fields cannot disturb it."""
        fields = self.model_dump(mode="json", exclude={"hash", "signed_hash"})
        if not self.signature:
            del fields["signature"]
        if not self.actor.is_service:
            del fields["actor"]["asserted"]
        return _canonical(fields)

    @classmethod
    def parse(cls, body: str) -> "Entry":
        fields = {**json.loads(body)}
        signature = fields.pop("signature", None)
        signed = sha256(_canonical(fields).encode()) if signature else ""
        hashes = {"hash": sha256(body.encode()), "signed_hash": signed}
        return cls.model_validate(fields | hashes | {"signature": signature})
