"""Who the two sides of an invoice are."""

from datetime import date

from gridsettle.ledger.finance import PARTICIPANTS
from gridsettle.settings import Settings
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

Party = dict[str, str | None]
DETAILS = ("legal_name", "address", "tax_id", "bank_account")


def participants_on(workspace: Workspace, day: date, at: int | None = None) -> dict[str, Party]:
    """The details of each participant that has any on a day, now or as they stood at an entry."""
    tables = workspace.tables
    rows = in_force(tables.definitions[PARTICIPANTS], tables.read(PARTICIPANTS, at=at), day)
    return {row["participant"]: row for row in rows.to_dicts()}


def operator_in(settings: Settings) -> Party:
    return {name: getattr(settings.payments, name, None) for name in DETAILS}
