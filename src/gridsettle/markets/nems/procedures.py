"""What Singapore does in its own way, within the shared steps."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import polars as pl

from gridsettle.edition import Edition
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Assessment, NewPrices, Provenance
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems import (
    assessment,
    base_run,
    documents,
    fallback,
    invoices,
    late_files,
    metering_adjustments,
    price_notes,
    remaking,
)
from gridsettle.markets.nems.adjustment_limit import over_the_limit, unapproved_adjustments
from gridsettle.markets.nems.metering_reports import metering_reports
from gridsettle.markets.nems.revision.bus_choices import bus_choices
from gridsettle.markets.nems.revision.report import flag_groups
from gridsettle.markets.nems.timetable import METERING
from gridsettle.reports.statement import Note, Run
from gridsettle.validation.estimates import FILLED_READINGS, GAP_ESTIMATES
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission, Page, Procedures, Substitute


@dataclass(frozen=True)
class NemsProcedures(Procedures):
    workspace: Workspace

    adjustments_subtotal = "NMEA"
    adjusted_tables = (*METERING, GAP_ESTIMATES.name, FILLED_READINGS.name)
    adjustment_basis = ("period_rates", "settled_injections", "settled_withdrawals")
    invoice_tables = ("invoices",)
    uplift_charges = ("HEUD",)
    energy_prices: ClassVar = {"market_prices": "usep", "facility_prices": "mep"}
    substitute_reads = ("facilities",)

    def admit(self, admission: Admission) -> None:
        late_files.admit(self.workspace, admission)

    def substitute(
        self,
        day: date,
        previous: date | None,
        option: int,
        edition: Edition = Edition.CURRENT,
        runs: Sequence[str] = (),
    ) -> Substitute:
        return fallback.substitute(self.workspace, day, previous, option, edition)

    def price_flags(self, day: date) -> list[dict[str, Any]]:
        return flag_groups(self.workspace.tables.read("price_flags", [day]))

    def bus_choices(self, days: Sequence[date]) -> dict[str, list[list[str]]]:
        return bus_choices(self.workspace, days)

    @staticmethod
    def adjustment_reports(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        return metering_reports(tables["adjustments"], tables["withdrawal_errors"], None)

    def restored(
        self, day: date, received: list[Version]
    ) -> tuple[list[Version], list[Provenance]]:
        return fallback.restored(self.workspace, day, received)

    def doubts(self, day: date, proposed: list[Version]) -> list[str]:
        return fallback.doubts(self.workspace, day, proposed)

    def adjustment(self, day: date, proposed: Sequence[Version]) -> pl.DataFrame | None:
        return metering_adjustments.preview(self.workspace, day, proposed)

    def adjustment_doubts(self, rows: pl.DataFrame) -> list[str]:
        return over_the_limit(self.workspace, unapproved_adjustments(self.workspace), rows)

    def replay(self, entry: Entry) -> list[str] | None:
        if isinstance(entry.details, Assessment) and entry.inputs:
            return assessment.replay(self.workspace, entry)
        if entry.step == CLEAR or (
            isinstance(entry.details, NewPrices) and entry.details.cleared_from
        ):
            return base_run.replay(self.workspace, entry)
        return None

    def make_again(self, entry: Entry) -> None:
        remaking.make_again(self.workspace, entry)

    def pages(self) -> list[Page]:
        return documents.pages(self.workspace)

    def statement_notes(self, run: Entry) -> list[Note]:
        return list(price_notes.statement_notes(self.workspace, run))

    def remark_on(self, run: Entry, table: str, row: Mapping[str, Any], column: str) -> str | None:
        return price_notes.remark_on(self.workspace, run, table, row, column)

    def invoice_amounts(self, table: Callable[[str], pl.DataFrame]) -> pl.DataFrame:
        return table("invoices").select("participant", "net_amount", tax="gst")

    def invoice_taxes(self, run: Entry) -> pl.DataFrame:
        return invoices.taxes_in(self.workspace, run)

    def run_files(self, run: Run) -> Iterator[tuple[str, bytes]]:
        return documents.run_files(self.workspace, run)


PROCEDURES = NemsProcedures
