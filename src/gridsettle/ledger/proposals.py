"""What the entry that opens an incident says, for each kind of incident."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from gridsettle.edition import Edition
from gridsettle.ledger.details import Details, Relaid, Retraction
from gridsettle.ledger.finance import PaymentRun, WriteOff
from gridsettle.ledger.layers import Version

# The kinds that revise provisional prices, or keep them.
RERUN, CONFIRM = "rerun", "confirm"
# The kinds that administer settlement.
MSP_FAILURE, RESTORED, COLLAPSE = "msp-failure", "restored", "collapse"
# The kinds that put a mistake right: retracting a file, and settling final days again.
RETRACTION, RESETTLE = "withdrawal", "resettle"
# The kinds that let a run be published, change the settings, and give regulation factors.
AUTHORISATION, CONTROLS, ASSESSMENT = "authorisation", "controls", "assessment"
# The kinds that let money be paid out, give up a debt, and change where a participant is paid.
PAYMENT_RUN, WRITE_OFF, BANK_DETAILS = "payment-run", "write-off", "bank-details"

# The kind that lets estimates stand for missing metering.
ESTIMATION = "estimate"


class DayMoney(Details):
    """Each account's net amount before and after. Unless `settled`, it is an estimate."""

    settled: bool
    amounts: dict[str, tuple[Decimal | None, Decimal]]


def net_changes(days: Collection[DayMoney]) -> dict[str, Decimal] | None:
    """Each account's change over some days, without the operator's own. None if that is not known."""
    nets = defaultdict[str, Decimal](Decimal)
    for account, (before, after) in (pair for day in days for pair in day.amounts.items()):
        if before is None:
            return None
        nets[account] += after - before
    moved = {name: net for name, net in nets.items() if net and not name.startswith("operator:")}
    return moved if days else None


def at_stake(nets: Mapping[str, Decimal]) -> Decimal:
    """The money that moves: all that accounts gain, or all that they lose, whichever is more."""
    zero = Decimal("0.00")
    return max(sum((max(sign * net, zero) for net in nets.values()), zero) for sign in (1, -1))


class SentFile(Details):
    """The `entry` that sent or withdrew a file. It has no `people` if no one is known to have."""

    entry: int
    name: str
    by_whom: str
    people: list[str]


class Proposal(Details):
    """It covers `periods`, and cannot be approved once a `watched` table has another hash."""

    kind: str
    periods: dict[date, list[int]]
    incident: str = ""
    watched: dict[str, str] = {}
    title: str = ""
    story: list[str] = []
    money: dict[date, DayMoney] = {}
    brings: list[SentFile] = []
    """The files that it would bring into effect."""
    has_author: ClassVar[bool] = True
    """If not, it is the service's request, and follows from its files."""

    @property
    def days_read(self) -> list[date]:
        return list(self.periods)

    @property
    def net_changes(self) -> dict[str, Decimal] | None:
        """What its approval would move for each account. None if that is not known."""
        return net_changes(self.money.values())

    @property
    def money_at_stake(self) -> Decimal | None:
        return None if (nets := self.net_changes) is None else at_stake(nets)


class Provenance(Details):
    """The stored layers and settings from which some periods of a day were cleared."""

    day: date
    periods: list[int]
    inputs: list[Version]
    settings: str
    reviving: bool = True
    """Whether it is of the first edition, which did not record this."""

    @property
    def edition(self) -> Edition:
        return Edition.FIRST if self.reviving else Edition.CURRENT


class NewPrices(Proposal):
    """`files` has the name of the file behind each layer that came from one, by the layer's hash."""

    files: dict[str, str] = {}
    cleared_from: list[Provenance] = []

    @property
    def layers(self) -> list[Version]:
        return [layer for source in self.cleared_from for layer in source.inputs]


class RejoinedUnit(Details):
    """An islanded unit and the live bus that stands in. It was `given`, or is the best candidate."""

    unit: str
    bus: str
    given: bool
    periods: dict[date, list[int]]
    candidates: list[list[str]]
    sketch: dict[str, Any]


class Rerun(NewPrices):
    """`proven` is how many published rows each day's base run reproduced."""

    rejoined: list[RejoinedUnit] = []
    proven: dict[date, int] = {}


class Restoration(NewPrices):
    received: int | None = None
    """The last entry that there was. Prices that come after it outdate the proposal."""


class PricingFailure(Proposal):
    """`runs` are those that it makes, in a market that has two. Releases to 0.2.0 named none.

    An EA run alone is of `ex_ante_day`. It covers no period, since nothing is settled on it.
    """

    derived_from: list[Version] = []
    runs: list[str] = []
    ex_ante_day: date | None = None

    @property
    def days_read(self) -> list[date]:
        return [self.ex_ante_day] if self.ex_ante_day else list(self.periods)

    @property
    def layers(self) -> list[Version]:
        return self.derived_from


class Collapse(Proposal):
    """It is `priced` if a price was given for the periods in which no unit has an offer."""

    priced: bool
    collapse_prices: list[tuple[date, int, str | None]]
    black_start: list[str] = []
    system_operator: str | None = None
    """The one that began and ended black start, if it was named."""


class RetractionProposal(Proposal, Retraction):
    pass


class Resettlement(Proposal):
    """`resettled` has the entry that worked out each day."""

    resettled: dict[date, int]
    by_charge: list[tuple[str, str, str]]


class Estimation(Proposal):
    """`estimated` has the entry that worked out each day, from the metering of `source_days`."""

    estimated: dict[date, int]
    source_days: list[date]
    worth: Decimal | None
    """The money that rests on its estimates, if the days have their prices."""

    @property
    def money_at_stake(self) -> Decimal | None:
        return self.worth


class Authorisation(Proposal):
    """A `run` waits, with the hashes of its `figures`."""

    has_author = False
    run: str
    figures: list[str]
    amounts: list[tuple[str, str]]
    posted: int
    moved_before: list[tuple[str, str]] = []
    """What has been adjusted for each account since the last approval, where there is a limit."""
    senders: list[str] = []
    """What release 0.2.0 stored in place of `brings`."""

    @property
    def net_changes(self) -> dict[str, Decimal]:
        accounts = (pair for pair in self.amounts if not pair[0].startswith("operator:"))
        return {account: Decimal(amount.replace(",", "")) for account, amount in accounts}


class ControlChange(Proposal):
    """`replaces` is the entry whose controls are in force, and `changes` each file's differences."""

    replaces: int
    changes: dict[str, list[str]]
    added: list[str]
    removed: list[str]


class Assessment(Proposal):
    """It covers no day: its factors are assessed over `days`, and hold from `effective`."""

    option: str
    effective: date
    days: list[date]
    facilities: list[dict[str, Any]]

    @property
    def days_read(self) -> list[date]:
        return self.days


class PaymentRunProposal(Proposal, PaymentRun):
    has_author = False

    @property
    def days_read(self) -> list[date]:
        return [self.day]

    @property
    def net_changes(self) -> dict[str, Decimal]:
        return {payee.participant: payee.amount for payee in self.payees}


class WriteOffProposal(Proposal, WriteOff):
    """`shares` has each invoice with its participant, and what is written off of it."""

    shares: list[tuple[str, str, Decimal]]

    @property
    def net_changes(self) -> dict[str, Decimal]:
        return {invoice: -amount for invoice, _, amount in self.shares}


class BankChange(Details):
    participant: str
    valid_from: date | None
    before: str | None
    after: str | None


class BankDetails(Proposal, Relaid):
    """`rows` are all those that its file changes, in words."""

    has_author = False
    day: date
    changes: list[BankChange]
    rows: list[dict[str, str]]

    @property
    def days_read(self) -> list[date]:
        return [self.day]


PROPOSALS: dict[str, type[Proposal]] = {
    RERUN: Rerun,
    MSP_FAILURE: PricingFailure,
    RESTORED: Restoration,
    COLLAPSE: Collapse,
    RETRACTION: RetractionProposal,
    RESETTLE: Resettlement,
    ESTIMATION: Estimation,
    AUTHORISATION: Authorisation,
    CONTROLS: ControlChange,
    ASSESSMENT: Assessment,
    PAYMENT_RUN: PaymentRunProposal,
    WRITE_OFF: WriteOffProposal,
    BANK_DETAILS: BankDetails,
}
