"""`statement`: an account's or a participant's month, as the sum of each day's latest statements."""

import io
import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_runs, quoted
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.reports.addressees import Addressee, Addressees, file_stems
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
    """`lines` has a row for each day and charge. `of_day` is the day adjusted, for an adjustment.

    An addressee with no account is a participant, over all its accounts.
    """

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

    def left_out_days(self) -> list[date]:
        """The days whose runs could not settle one of its accounts in some period."""
        (account, participant), days = self.addressee, []
        for day, run in self.runs.items():
            if names := set(chain(*RunDetails.of(run).left_out.values())):
                holders = holders_in(self.workspace, run)
                own = {name for name in names if holders.get(name) == participant}
                days += [day] * bool(own & {account} if account else own)
        return days

    def page_values(self) -> dict[str, object]:
        workspace, runs = self.workspace, self.runs
        nets = dict(self.lines.group_by("trading_date").agg(pl.sum("amount")).rows())
        return {
            "statement": self,
            "charges": by_charge(self.lines),
            "accounts": self.lines.group_by("account").agg(pl.sum("amount")).sort("account").rows(),
            "titles": charge_titles(workspace),
            "nets": {day: nets.get(day, ZERO) for day in runs},
            "unsettled": sum(
                d not in runs for d in days_between(self.month, month_end(self.month))
            ),
            "not_final": sum(
                run.step not in workspace.timetable.paying_runs for run in runs.values()
            ),
            "left_out": day_runs(days) if (days := self.left_out_days()) else "",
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
        .filter(
            not addressee.account or pl.col("account") == addressee.account,
            participant=addressee.participant,
        )
        .group_by("account", "charge", of_day="trading_date")
        .agg(pl.sum("amount"), total_quantity())
    )
    return sums.sort("account", "of_day", "charge").select(
        pl.lit(run.trading_date).alias("trading_date"),
        "account",
        "charge",
        "amount",
        "quantity_mwh",
        "of_day",
        run_type=pl.lit(run.step),
        **({"synthetic": pl.lit(True)} if workspace.settings.synthetic else {}),
        journal_hash=pl.lit(run.hash),
    )


def _statement(
    workspace: Workspace, addressee: Addressee, month: date, stem: str, runs: Iterable[Entry]
) -> MonthlyStatement:
    days = {run.trading_date or date.min: run for run in runs}
    with ThreadPoolExecutor(2) as threads:
        lines = pl.concat(threads.map(partial(_lines_of, workspace, addressee), days.values()))
    return MonthlyStatement(workspace, addressee, month, f"{stem}-{month:%Y-%m}", days, lines)


def monthly_statements(
    workspace: Workspace, name: str | None, month: date, participant: str | None = None
) -> list[MonthlyStatement]:
    """An account's month for each of its holders, the last one first; or for one `participant`.

    If `name` is no account's, or only a participant is given, it is that participant's whole month.
    """
    if not (whose := name or participant):
        raise GridsettleError("Name an account or a participant.")
    latest = latest_of(published_runs(workspace))
    within = latest.filter(pl.col("trading_date").is_between(month, month_end(month)))
    with workspace.journal.held_open():
        runs = list(map(workspace.journal.entry, within["seq"]))
        issued = [(run, addressees_in(workspace, run)) for run in runs]
    held, pairs = defaultdict[str, list[Entry]](list), []
    for run, addressees in issued:
        for holder in reversed(addressees.of(name or "")):
            held[holder].append(run)
            pairs.append((whose, holder))
    found = [
        _statement(workspace, addressee, month, stem, held[addressee.participant])
        for addressee, stem in Addressees.among(pairs).stems().items()
        if participant in (None, addressee.participant)
    ]
    if found:
        return found
    its_runs = [run for run, addressees in issued if whose in {a.participant for a in addressees}]
    if its_runs and participant in (None, whose):
        stem = f"{file_stems([whose])[whose]}.all-accounts"
        return [_statement(workspace, Addressee("", whose), month, stem, its_runs)]
    holding = f" for {quoted(participant)}" if name and participant else ""
    raise GridsettleError(f"{quoted(whose)} has no statement{holding} in {month:%B %Y}.")
