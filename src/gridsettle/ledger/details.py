"""What each kind of journal entry says besides its inputs and outputs.

These models are the stored JSON: no field may be renamed, and one that is added needs a default.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Protocol, Self

from pydantic import BaseModel, ConfigDict, Field, model_serializer

from gridsettle.errors import RecordError
from gridsettle.ledger.layers import Version


class _Described(Protocol):
    @property
    def details(self) -> "Details": ...


class Details(BaseModel):
    """An entry with nothing more to say has this base. A field that was never given is not stored."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True, serialize_by_alias=True)

    @classmethod
    def of(cls, entry: _Described) -> Self:
        """The details of an entry that must be of this kind."""
        if not isinstance(entry.details, cls):
            raise RecordError(f"An entry lacks its {cls.__name__} details. Run gridsettle verify.")
        return entry.details

    @model_serializer(mode="wrap")
    def _as_given(self, serialise: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        absent = type(self).model_fields.keys() - self.model_fields_set
        return {name: value for name, value in serialise(self).items() if name not in absent}

    @property
    def layers(self) -> list[Version]:
        """The stored tables that these details name."""
        return []


class Stopped(Details):
    """A step that was held, was refused or failed. It may be `awaiting` an incident's approval."""

    awaiting: str | None = None


class FileTried(Details):
    file: str = ""
    sha256: str | None = None


class Filling(Details):
    """What a file's gaps were filled from: the layers that it `drew_on`, and the calendar then."""

    drew_on: list[Version]
    holidays: list[date]


def place_of(starts: Mapping[str, int], line: int) -> tuple[str, int]:
    """The member of a set of files that has one of the set's lines, and that member's own line."""
    member = max((name for name in starts if starts[name] < line), key=starts.__getitem__)
    return member, line - starts[member]


class FileTaken(FileTried):
    """One table of a file. `changed_rows` are stored, and `added_rows` of those replace none."""

    table: str
    rows: int
    changed_rows: int
    added_rows: int = 0
    columns: list[str] | None = None
    read_as: dict[str, str]
    options: dict[str, Any]
    streamed: bool
    reader_edition: int = 1
    filling: Filling | None = None
    """Releases to 0.2.0 have none, since they filled a file's gaps from that file alone."""
    members: dict[str, int] = {}
    """Of an archive's files that were taken as one: how many of the lines come before each."""

    def place(self, line: int | None) -> tuple[str, int | None]:
        """The file that has a stored row's line, and its line there."""
        return place_of(self.members, line) if self.members and line else (self.file, line)

    @property
    def layers(self) -> list[Version]:
        return self.filling.drew_on if self.filling else []


class Relaid(Details):
    """A step that lays files' layers again. `origins` has each file's entry, by its layer's hash."""

    origins: dict[str, int] = {}


class Retraction(Relaid):
    """`withdrawn` are the entries that are taken back, and `emptied` the days left with no data."""

    withdrawn: list[int]
    emptied: list[date]
    name: str = ""


class PriceCheck(Details):
    flagged: list[int]


class Dated(Details):
    """The deadlines that a step used. They are kept, so that no later calendar can move them."""

    dates: dict[str, date] = {}


class Provisional(Dated):
    periods: list[int]


class ExAnteCheck(Details):
    dates: dict[str, str]


class Totals(Details):
    """The net amounts of the accounts that are paid, and of those that pay."""

    paid_to: Decimal
    paid_by: Decimal


class Publication(Dated):
    """A run or an adjustment. It names the incident that let it through, if it needed one."""

    authorised_by: str | None = None


# The table of the accounts that a run could not settle, and how its warning of them begins.
LEFT_OUT, NOT_SETTLED = "left_out", "Not settled"


class RunDetails(Publication):
    """`posted` are the entries of the adjustments that its statements carry."""

    folder: str
    totals: Totals
    posted: list[int]
    not_computed: dict[str, str]
    as_at: int | None = None
    """For a repricing, the entry as at which all but its prices were read."""
    left_out: dict[str, list[str]] = {}
    """The accounts that it could not settle in some period, by cause."""


class ResettledDay(Details):
    """`failed` is what the checks found in the day as it would be settled again."""

    settled_before: list[Version]
    failed: list[str]
    left_out: dict[str, list[str]] = {}

    @property
    def layers(self) -> list[Version]:
        return self.settled_before


class Review(Details):
    """What settling some late `files` would move, or else the `gaps` that prevent it."""

    files: list[str]
    at_stake: Decimal | None
    amounts: dict[str, Decimal] = {}
    gaps: list[str] = []


class ItemSetAside(Details):
    """An item of the list of needs, as it stood."""

    key: str
    title: str
    days: list[date]
    cause: list[str]
    money: Decimal | None
    basis: str


class SetAside(Details):
    items: list[ItemSetAside]


class EstimateSum(Details):
    """Some estimates: how many, whose, their energy, and its `worth` if the day has its prices."""

    values: int
    names: list[str]
    """The first few, such as meter M1."""
    more_names: int
    mwh: Decimal
    worth: Decimal | None


class MeteringReview(Details):
    """A day's missing metering: the estimates that are `standing`, and those `offered` for the rest."""

    standing: EstimateSum | None = None
    offered: EstimateSum | None = None
    obstacles: list[str] = []
    """What cannot be estimated, or why a run may not do so by itself."""
    undermined: bool = False
    """A file that the standing estimates were made from has been withdrawn."""
    to_fill_again: dict[int, str] = {}
    """The files whose gaps were filled from one that has been withdrawn, by their entries."""


class EstimatedDay(MeteringReview):
    """`holidays` are those of the days around it, and `sources` the layers that gave its values."""

    holidays: list[date]
    sources: list[Version]
    kept: Version | None = None
    """The approved estimates that it left as they were."""
    kept_if_same: bool = False
    """It left only those that come out the same without a withdrawn file."""
    kept_alone: bool = False
    """It was not allowed to add any."""

    @property
    def layers(self) -> list[Version]:
        return [self.kept] if self.kept else []


class Repair(Details):
    """How each stored file was `mended`, by its hash."""

    mended: dict[str, str]


class CopiesRemoved(Details):
    """Folders of old statements. All that were written up to entry `through` have now been judged."""

    through: int
    removed: list[str]
    kept: list[str]


class ControlsInForce(Details):
    """The hash of each settings, suite and rule file, if the entry puts them in force."""

    controls: dict[str, str] | None = None


class Decision(ControlsInForce):
    """`opened` is the incident's entry. A signed decision has its hash, and that of its report."""

    incident: str
    opened: int
    opened_hash: str | None = None
    report_hash: str | None = None


@dataclass(frozen=True)
class User:
    """`key` is the public one. `key_file` says where the private one is, if outside the workspace."""

    name: str
    roles: tuple[str, ...]
    participant: str | None
    key: str
    key_file: str | None


class UserChange(ControlsInForce):
    user: User


class FailedSignIn(Details):
    user: str | None = Field(alias="for")
    tries: int


class TokenAdded(Details):
    digest: str


class TokenRevoked(Details):
    """`token` is the entry that added it."""

    token: int


class DisputedLine(Details):
    """A charge in a run: in one `period`, in several `periods`, or with neither, all day.

    `claimed` is what its `amount` should be. `days` are those of its lines, which for an adjustment
    are not the run's.
    """

    run: int
    day: date
    participant: str
    account: str
    period: int | None
    charge: str
    amount: Decimal
    periods: list[int] = []
    claimed: Decimal | None = None
    days: list[date] = []
    answer_by: date | None = None

    @property
    def disputed_periods(self) -> list[int]:
        return [self.period] if self.period else self.periods


class Answer(Details):
    dispute: int
    verdict: str | None = None


class DisputeSettled(Details):
    """`correction` is the entry that published it, and `moved` what it changed on the disputed line."""

    dispute: int
    correction: int
    moved: Decimal
