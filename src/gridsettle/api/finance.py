"""The commands of payments, credit and the books, as functions. `query` reads their tables."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from gridsettle import operations
from gridsettle.operations.frames import finished, incident_id
from gridsettle.workspace.loading import Folder, open_workspace


def explain_invoice(workspace: Folder, number: str, *, everything: bool = False) -> dict[str, Any]:
    """An invoice as a tree: its charges, each payment, and what is outstanding."""
    from gridsettle.audit.finance_figures import invoice_tree

    return invoice_tree(open_workspace(workspace), number).as_dict(everything=everything)


def explain_exposure(
    workspace: Folder, participant: str, *, everything: bool = False
) -> dict[str, Any]:
    """A participant's exposure and cover at its last credit check, as a tree."""
    from gridsettle.audit.finance_figures import exposure_tree

    return exposure_tree(open_workspace(workspace), participant).as_dict(everything=everything)


def write_off(
    workspace: Folder,
    invoices: str | Iterable[str],
    *,
    reason: str,
    as_of: str | date | None = None,
) -> str:
    """Open an incident that writes off overdue debts. Gives its id."""
    numbers = [invoices] if isinstance(invoices, str) else list(invoices)
    return incident_id(operations.flow_calls.write_off(workspace, numbers, reason, as_of))


def close(workspace: Folder, month: str, *, as_of: str | date | None = None) -> Path:
    """Fix a month's books, such as 2021-07. Gives the folder of its files."""
    from gridsettle.finance.month_end import month_end
    from gridsettle.finance.papers import books_folder

    finished(operations.flow_calls.close(workspace, month, as_of))
    return Path(workspace).resolve() / books_folder(month_end(month))
