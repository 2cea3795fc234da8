"""`statement`: an account's month for one holder, as the sum of each trading day's latest statement."""

import io
import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.ledger.entry import Entry
from gridsettle.reports.addressees import Addressee, Addressees
from gridsettle.reports.csv_text import for_excel, to_csv
from gridsettle.reports.estimates import AccountEstimates
from gridsettle.reports.pages import render
from gridsettle.reports.statement import ZERO, total_quantity
from gridsettle.schedule.calendar import days_between
from gridsettle.settlement.account_sums import latest_of, published_runs
from gridsettle.settlement.holders import addressees_in, holders_in
from gridsettle.settlement.statements import statement_lines
from gridsettle.system.files import write_whole
from gridsettle.validation.estimates import SETTLED_ESTIMATES
from gridsettle.workspace.full import Workspace

KINDS = ("html", "csv", "xlsx")


def parse_month(text: str) -> date:
    if not (found := re.fullmatch(r"((?:19|2[01])\d\d)-(0[1-9]|1[0-2])", text.strip())):
        raise GridsettleError(f"{quoted(text)} is not a month. Write it as 2025-03.")
    return date(int(found[1]), int(found[2]), 1)


def month_end(month: date) -> date:
    return month.replace(day=monthrange(month.year, month.month)[1])


def charge_titles(workspace: Workspace) -> dict[str, str]:
    return {rule.code: rule.title[:1].upper() + rule.title[1:] for rule in workspace.book.rules}


def by_charge(lines: pl.DataFrame) -> list[dict[str, Any]]:
    """Each charge's sum, largest first. Its average price is only shown: no money rests on it."""
    sums = lines.group_by("charge").agg(pl.sum("amount"), total_quantity())
    return [
        line
        | {"average": abs(line["amount"] / line["quantity_mwh"]) if line["quantity_mwh"] else None}
        for line in sums.sort(-pl.col("amount").abs(), "charge").to_dicts()
    ]


@dataclass(frozen=True)
class MonthlyStatement:
    """`lines` has a row for each day and charge. `of_day` is the day adjusted, for an adjustment."""

    workspace: Workspace
    addressee: Addressee
    month: date
    stem: str
    runs: Mapping[date, Entry]
    lines: pl.DataFrame

    @property
    def net(self) -> Decimal:
        return sum(self.lines["amount"], ZERO)

    def estimated_shares(self) -> dict[date, str]:
        """The days whose statements rest on estimates, and their share of the account's energy."""
        workspace, (account, participant), shares = self.workspace, self.addressee, {}
        for day, run in self.runs.items():
            rows = workspace.tables.assemble(SETTLED_ESTIMATES.name, run.outputs)
            rows = rows.filter(account=account)
            if rows.height and holders_in(workspace, run).get(account) == participant:
                shares[day] = AccountEstimates.of(rows).share
        return shares

    def page_values(self) -> dict[str, object]:
        workspace, runs = self.workspace, self.runs
        nets = dict(self.lines.group_by("trading_date").agg(pl.sum("amount")).rows())
        return {
            "statement": self,
            "charges": by_charge(self.lines),
            "titles": charge_titles(workspace),
            "nets": {day: nets.get(day, ZERO) for day in runs},
            "unsettled": sum(
                d not in runs for d in days_between(self.month, month_end(self.month))
            ),
            "not_final": sum(
                run.step not in workspace.timetable.paying_runs for run in runs.values()
            ),
            "estimated": self.estimated_shares(),
            "settings": workspace.settings,
            "synthetic": workspace.settings.synthetic,
            "market": workspace.market,
        }

    def _workbook(self) -> bytes:
        """The lines as an Excel workbook. Text is never a formula, and the bytes never vary."""
        options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
            book.set_properties({"created": datetime.combine(self.month, datetime.min.time())})
            sheet = book.add_worksheet("Statement")
            sheet.add_write_handler(str, partial(_write_text, book.add_format()))
            self.lines.write_excel(
                book,
                sheet,
                column_formats={"amount": "#,##0.00", "quantity_mwh": "#,##0.000"},
                column_widths=130,
                freeze_panes=(1, 0),
            )
        return content.getvalue()

    def file(self, kind: str) -> bytes:
        if kind == "html":
            return render("monthly.html", **self.page_values(), linked=False)
        if kind == "xlsx":
            return self._workbook()
        return for_excel(to_csv(self.lines, for_people=True))

    def write(self, folder: Path) -> list[Path]:
        paths = {kind: folder / f"{self.stem}.{kind}" for kind in KINDS}
        for kind, path in paths.items():
            write_whole(path, self.file(kind), durable=False)
        return list(paths.values())


def _write_text(plain: Any, sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    """Write in pieces a text that XlsxWriter would take for its own XML, or would spell wrongly."""
    if not text.startswith("<r>") and not re.search("_x[0-9A-Fa-f]{4}", text):
        return None
    pieces = [piece for piece in re.split("(?<=[<_])", text) if piece]
    return sheet.write_rich_string(row, column, plain, *pieces, *filter(None, style))


def _lines_of(workspace: Workspace, addressee: Addressee, run: Entry) -> pl.DataFrame:
    sums = (
        statement_lines(workspace, run)
        .filter(account=addressee.account, participant=addressee.participant)
        .group_by("charge", of_day="trading_date")
        .agg(pl.sum("amount"), total_quantity())
    )
    return sums.sort("of_day", "charge").select(
        pl.lit(run.trading_date).alias("trading_date"),
        pl.lit(addressee.account).alias("account"),
        "charge",
        "amount",
        "quantity_mwh",
        "of_day",
        run_type=pl.lit(run.step),
        **({"synthetic": pl.lit(True)} if workspace.settings.synthetic else {}),
        journal_hash=pl.lit(run.hash),
    )


def monthly_statements(
    workspace: Workspace, account: str, month: date, participant: str | None = None
) -> list[MonthlyStatement]:
    """An account's month for each of its holders, the last one first; or for one `participant`."""
    latest = latest_of(published_runs(workspace))
    within = latest.filter(pl.col("trading_date").is_between(month, month_end(month)))
    runs, pairs = defaultdict[str, dict[date, Entry]](dict), []
    with workspace.journal.held_open():
        for day, seq in within.select("trading_date", "seq").rows():
            run = workspace.journal.entry(seq)
            for holder in reversed(addressees_in(workspace, run).of(account)):
                runs[holder][day] = run
                pairs.append((account, holder))
    found = []
    with ThreadPoolExecutor(2) as threads:
        for addressee, stem in Addressees.among(pairs).stems().items():
            if participant in (None, addressee.participant):
                days = runs[addressee.participant]
                lines = threads.map(partial(_lines_of, workspace, addressee), days.values())
                name = f"{stem}-{month:%Y-%m}"
                found.append(
                    MonthlyStatement(workspace, addressee, month, name, days, pl.concat(lines))
                )
    if not found:
        whose = f" for {quoted(participant)}" if participant else ""
        raise GridsettleError(
            f"Account {quoted(account)} has no statement{whose} in {month:%B %Y}."
        )
    return found
