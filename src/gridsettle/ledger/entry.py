"""What the journal says about one attempt at one step."""

import getpass
import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, Field, SerializeAsAny, model_validator

from gridsettle.acts import Act
from gridsettle.edition import Edition
from gridsettle.ledger import details, finance, steps
from gridsettle.ledger.details import Details
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import PROPOSALS, NewPrices, Proposal
from gridsettle.system.files import sha256

GENESIS = "0" * 64
# Who is on record for what no user signed, in a workspace that has users.
SERVICE = "service"
KEY_SHOWN = 12
_LONGEST_RUN = timedelta(minutes=15)

# held: the day's data does not allow it yet. refused: bad input. failed: anything else.
Result = Literal["done", "held", "refused", "failed"]


_acting: ContextVar[str | None] = ContextVar("acting_user", default=None)


@contextmanager
def acting_as(user: str | None) -> Iterator[None]:
    """Act under a name, as `GRIDSETTLE_USER` would. None changes nothing."""
    token = _acting.set(user or _acting.get())
    try:
        yield
    finally:
        _acting.reset(token)


class ReplacedKey(BaseModel, frozen=True):
    """A key that an admin set for another user. While it `waits`, that admin may be the one using it."""

    set_by: tuple[str, ...]
    waits: bool
    endorsed_by: str | None = None

    def __str__(self) -> str:
        if self.endorsed_by:
            return f"set by {' or '.join(self.set_by)}, and endorsed by {self.endorsed_by}"
        state = "not yet endorsed" if self.waits else "with no second person to endorse it"
        return f"set by {' or '.join(self.set_by)}, {state}"


def people_behind(name: str, key: ReplacedKey | None) -> frozenset[str]:
    """All who may be acting under a name."""
    return frozenset(map(str.casefold, [name, *(key.set_by if key and key.waits else ())]))


class Actor(BaseModel, frozen=True):
    """Who acted. `user` is what they say; `login` and `host` are what the machine says."""

    user: str
    login: str
    host: str
    asserted: str | None = None
    """Where there are users and none signed, `user` is the service, and this is the name given."""
    replaced_key: ReplacedKey | None = None

    @property
    def is_service(self) -> bool:
        return self.asserted is not None

    @property
    def people(self) -> frozenset[str]:
        """All who may have been acting. For the service, no one is known."""
        return frozenset() if self.is_service else people_behind(self.user, self.replaced_key)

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


_DETAILS: dict[str, type[Details]] = {
    steps.INGEST: details.FileTaken,
    steps.WITHDRAW: details.Retraction,
    steps.CLEAR: details.Relaid,
    steps.CHECK_PRICES: details.PriceCheck,
    steps.PROVISIONALISE: details.Provisional,
    steps.CHECK_EX_ANTE: details.ExAnteCheck,
    steps.ADJUST: details.Publication,
    steps.RESETTLEMENT: details.ResettledDay,
    steps.REVIEW: details.Review,
    steps.REVIEW_PRICES: details.Review,
    steps.SET_ASIDE: details.SetAside,
    steps.ESTIMATE: details.EstimatedDay,
    steps.REVIEW_METERING: details.MeteringReview,
    steps.REPAIR: details.Repair,
    steps.REMOVE_COPIES: details.CopiesRemoved,
    steps.INVOICING: finance.Invoicing,
    steps.INDICATIVE: finance.Indicative,
    steps.PAYMENT_RUN: finance.PaymentRun,
    steps.REVIEW_RECEIPTS: finance.ReceiptsReview,
    steps.CREDIT_CHECK: finance.CreditCheck,
    steps.CLOSE: finance.MonthClose,
    steps.PAPERS: finance.Papers,
    steps.DISPUTE: details.DisputedLine,
    steps.SETTLE_DISPUTE: details.DisputeSettled,
    steps.ADD_TOKEN: details.TokenAdded,
    steps.REVOKE_TOKEN: details.TokenRevoked,
    steps.ANSWER: details.Answer,
    **dict.fromkeys(steps.RUNS, details.RunDetails),
    **dict.fromkeys(map(steps.statements_step, steps.RUNS), details.Dated),
    **dict.fromkeys((steps.ENDORSE, steps.APPROVE, steps.REJECT, steps.LAPSE), details.Decision),
    **dict.fromkeys(steps.USER_STEPS, details.UserChange),
}
_DETAILS_IF_STOPPED: dict[str, type[Details]] = {
    steps.INGEST: details.FileTried,
    steps.SIGN_IN: details.FailedSignIn,
}


class Draft(BaseModel, frozen=True):
    """What a step has to say for itself. Files are listed as name and digest."""

    step: str
    outcome: Result = "done"
    trading_date: date | None = None
    reason: str = ""
    problems: list[str] = []
    warnings: list[str] = []
    remedies: list[Act] = []
    """What a person can do about those."""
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
    details: SerializeAsAny[Details] = Field(default_factory=Details)
    corrects: int | None = None
    """The entry whose results these supersede."""
    once: str | None = None
    """A key that the journal accepts only once, so that a step cannot be published twice."""

    @model_validator(mode="before")
    @classmethod
    def _with_typed_details(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """Stored details take the model of their step, or of their kind of incident."""
        if not isinstance(stored := fields.get("details", {}), dict):
            return fields
        if fields.get("outcome", "done") != "done":
            model = _DETAILS_IF_STOPPED.get(fields.get("step", ""), details.Stopped)
        elif fields.get("step") == steps.OPEN_INCIDENT:
            model = PROPOSALS.get(stored.get("kind", ""), Proposal)
        else:
            model = _DETAILS.get(fields.get("step", ""), Details)
        return fields | {"details": model.model_validate(stored)}

    @property
    def file(self) -> str | None:
        """The name of the file that it took in, or tried to."""
        return self.details.file or None if isinstance(self.details, details.FileTried) else None

    @property
    def incident(self) -> str | None:
        """The id of the incident that it opens or decides."""
        about = self.details
        return about.incident if isinstance(about, Proposal | details.Decision) else None

    @property
    def layers(self) -> list[Version]:
        """Every stored table that the entry names."""
        return [*self.outputs, *self.proposed, *self.inputs, *self.details.layers]

    @property
    def stored_files(self) -> list[tuple[str, str]]:
        """The name and digest of each file kept in the store for this entry."""
        sources = self.details.cleared_from if isinstance(self.details, NewPrices) else []
        solved_under = [("market.toml", source.settings) for source in sources]
        return [*self.sources.items(), *self.rules.items(), *self.settings.items(), *solved_under]


class Attempt(BaseModel, frozen=True):
    """The circumstances of a step. `as_of` is the clock that deadlines were read on."""

    as_of: datetime
    started_at: datetime | None = None
    number: int = 1
    flow_run_id: str | None = None
    task_run_id: str | None = None


class Signature(BaseModel, frozen=True):
    """An Ed25519 public key, and its signature of an entry. Both are in hexadecimal."""

    key: str
    value: str


def _canonical(fields: dict[str, Any]) -> str:
    return json.dumps(fields, sort_keys=True, separators=(",", ":"))


class Entry(Draft, frozen=True):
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
    def edition(self) -> Edition:
        return Edition.of_release(self.product_version)

    @property
    def by_whom(self) -> str:
        """For people: who acted, and how that is known."""
        if self.signature:
            origin = f" ({self.actor.replaced_key})" if self.actor.replaced_key else ""
            return f"{self.actor.user}, signed with key {self.signature.key[:KEY_SHOWN]}{origin}"
        if self.actor.asserted:
            return f"the service, unsigned, in the name of {self.actor.asserted}"
        return "the service, unsigned" if self.actor.is_service else f"{self.actor.user}, unsigned"

    @property
    def has_other_clock(self) -> bool:
        """Whether its deadlines were judged at another time than it was really done, as by `--as-of`."""
        return self.recorded_at - self.attempt.as_of > _LONGEST_RUN

    @property
    def published(self) -> list[Version]:
        """Its outputs, as a later step lists them among its inputs."""
        return [output.model_copy(update={"seq": self.seq}) for output in self.outputs]

    def body(self) -> str:
        """The text to store. The hash is of that text, so later fields cannot disturb it."""
        fields = self.model_dump(mode="json", exclude={"hash", "signed_hash"})
        if not self.signature:
            del fields["signature"]
        if not self.remedies:
            del fields["remedies"]
        if not self.actor.is_service:
            del fields["actor"]["asserted"]
        if not self.actor.replaced_key:
            del fields["actor"]["replaced_key"]
        return _canonical(fields)

    @classmethod
    def parse(cls, body: str) -> "Entry":
        fields = {**json.loads(body)}
        signature = fields.pop("signature", None)
        signed = sha256(_canonical(fields).encode()) if signature else ""
        hashes = {"hash": sha256(body.encode()), "signed_hash": signed}
        return cls.model_validate(fields | hashes | {"signature": signature})
