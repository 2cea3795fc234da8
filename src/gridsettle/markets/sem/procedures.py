"""What the SEM does in its own way, within the shared steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import ClassVar

from gridsettle.edition import Edition
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.proposals import Collapse
from gridsettle.markets.sem import collapse, msp_failure, notice_files, schedule
from gridsettle.reports.statement import Note
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission, Page, Procedures, Substitute


@dataclass(frozen=True)
class SemProcedures(Procedures):
    workspace: Workspace

    energy_prices: ClassVar = {"system_prices": "smp"}
    substitute_reads = ("units", "unit_offers")

    def admit(self, admission: Admission) -> None:
        schedule.admit(self.workspace, admission)

    def substitute(
        self,
        day: date,
        previous: date | None,
        option: int,
        edition: Edition = Edition.CURRENT,
        runs: Sequence[str] = (),
    ) -> Substitute:
        return msp_failure.substitute(self.workspace, day, previous, option, edition, runs)

    def collapse(
        self, start: str, end: str, reason: str, price: Decimal | None, system_operator: str | None
    ) -> Draft:
        return collapse.declare_collapse(self.workspace, start, end, reason, price, system_operator)

    def replay(self, entry: Entry) -> list[str] | None:
        is_collapse = isinstance(entry.details, Collapse)
        return collapse.replay(self.workspace, entry) if is_collapse else None

    def statement_notes(self, run: Entry) -> list[Note]:
        return collapse.statement_notes(self.workspace, run)

    def make_again(self, entry: Entry) -> None:
        if isinstance(entry.details, Collapse):
            collapse.make_again(self.workspace, entry.details)

    def pages(self) -> list[Page]:
        return list(notice_files.pages(self.workspace))


PROCEDURES = SemProcedures
