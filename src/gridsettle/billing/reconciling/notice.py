"""The draft notice of disagreement."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gridsettle.billing.reconciling.comparison import Comparison
from gridsettle.formatting import day_span
from gridsettle.ledger.entry import Entry
from gridsettle.paths import RECONCILIATIONS
from gridsettle.reports.csv_text import for_excel, to_csv
from gridsettle.reports.pages import render
from gridsettle.system.files import sha256, write_whole
from gridsettle.workspace.full import Workspace

ROWS_IN_A_NOTICE = 500


@dataclass(frozen=True)
class Notice:
    """The page lists the largest differences, and the `table` beside it has them all."""

    stem: str
    page: bytes
    table: bytes

    def write(self, root: Path) -> Path:
        """Write both in a workspace. Gives the page's path."""
        folder = root / RECONCILIATIONS
        write_whole(folder / f"{self.stem}.csv", self.table, durable=False)
        write_whole(page := folder / f"{self.stem}.html", self.page, durable=False)
        return page


def draft_notice(
    workspace: Workspace, file: str, found: Comparison, entries: Sequence[Entry]
) -> Notice | None:
    """A notice of the amounts that differ, if any does. One that was not checked is not disputed."""
    if (rows := found.differing).is_empty():
        return None
    days = rows["trading_date"].sort()
    page = render(
        "disagreement.html",
        synthetic=workspace.settings.synthetic,
        currency=workspace.market.currency,
        file=file,
        accounts=rows["account"].unique().sort().to_list(),
        span=day_span(days[0], days[-1]),
        found=found,
        rows=rows.head(ROWS_IN_A_NOTICE).to_dicts(),
        entries=entries,
    )
    table = for_excel(to_csv(found.rows, for_people=True))
    return Notice(f"notice-{days[0]}-{sha256(page + table)[:8]}", page, table)
