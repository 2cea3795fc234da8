"""The administered prices, schedules and nominations, as files beside their notice.

They are the method's outputs (SEM-09-100a, A.5 and A.6), whose details go to every participant
(A.3). Dispatch quantities are left out, because they are each generator's metering (A.14).
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from gridsettle.incidents.notices import notice_path
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.proposals import PricingFailure
from gridsettle.reports.csv_text import for_excel, to_csv
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Page

# Each file's table, and the figure that it gives beside the table's key.
_FILES = {
    "prices": ("system_prices", "smp"),
    "schedules": ("market_schedules", "msq_mw"),
    "nominations": ("nominations", "miun_mw"),
}


def _rows(workspace: Workspace, opened: Entry, table: str, figure: str) -> dict[str, Any]:
    """What an incident made. A run of the day's own that it kept is no part of that."""
    key = workspace.tables.definitions[table].key
    rows = workspace.tables.assemble(table, opened.proposed).select(*key, figure).sort(key)
    if "run_type" in key:
        rows = rows.filter(pl.col("run_type").is_in(PricingFailure.of(opened).runs))
    return {"rows": rows}


def _as_csv(_template: str, rows: pl.DataFrame, **_page: object) -> bytes:
    return for_excel(to_csv(rows, for_people=True))


def pages(workspace: Workspace) -> Iterator[Page]:
    """The files of each approved failure. One that an earlier release opened has none."""
    for incident in all_incidents(workspace.journal):
        failure, approval = incident.proposal, incident.state == "approved" and incident.decision
        if isinstance(failure, PricingFailure) and failure.runs and approval:
            for name, (table, figure) in _FILES.items():
                stem = f"{incident.kind}-{incident.id}-{name}"
                rows = partial(_rows, workspace, incident.opened, table, figure)
                yield Page(
                    notice_path(failure.days_read[0], stem, "csv"), "", approval, rows, _as_csv
                )
