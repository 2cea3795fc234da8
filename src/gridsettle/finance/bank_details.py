"""A change of bank details, which needs a second user where there are users."""

from datetime import date, datetime

import polars as pl

from gridsettle.incidents.decisions import opening
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.finance import PARTICIPANTS
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.proposals import BANK_DETAILS, BankChange, BankDetails
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST
from gridsettle.validation.table import LINE
from gridsettle.validation.versions import in_force, merge
from gridsettle.workspace.full import Workspace


def changes_between(
    workspace: Workspace, before: pl.DataFrame, after: pl.DataFrame
) -> list[BankChange]:
    """Each day from which a participant's bank account would be another, or none."""
    table, found = workspace.tables.definitions[PARTICIPANTS], list[BankChange]()
    turns = {
        day
        for rows in (before, after)
        for name in ("valid_from", "valid_to")
        for day in rows[name].drop_nulls()
    }
    last: dict[str, tuple[str | None, str | None]] = {}
    for day in (None, *sorted(turns)):
        old, new = (
            dict(
                in_force(table, rows, day or date.min).select("participant", "bank_account").rows()
            )
            for rows in (before, after)
        )
        pairs = {name: (old.get(name), new.get(name)) for name in sorted({*old, *new})}
        found += [
            BankChange(participant=name, valid_from=day, before=pair[0], after=pair[1])
            for name, pair in pairs.items()
            if pair[0] != pair[1] and pair != last.get(name)
        ]
        last = pairs
    return found


def changes_by(workspace: Workspace, layer: pl.DataFrame) -> list[BankChange]:
    current = workspace.tables.read(PARTICIPANTS)
    return changes_between(
        workspace, current, merge(workspace.tables.definitions[PARTICIPANTS], [current, layer])
    )


def files_to_ask_for(workspace: Workspace) -> list[Entry]:
    """The files of participants that were kept aside, and have no incident, or only a lapsed one."""
    journal = workspace.journal
    kept = journal.proposing(INGEST) if workspace.approved else []
    if not (files := [entry for entry in kept if entry.proposed[0].name == PARTICIPANTS]):
        return []
    asked = {
        seq
        for incident in all_incidents(journal)
        if isinstance(incident.proposal, BankDetails) and incident.state != "lapsed"
        for seq in incident.proposal.origins.values()
    }
    return [entry for entry in files if entry.seq not in asked | retracted(journal).keys()]


def bank_details_incident(workspace: Workspace, as_of: datetime, file: Entry) -> Draft:
    [layer] = file.proposed
    rows = workspace.store.table(layer.digest)
    proposal = BankDetails(
        kind=BANK_DETAILS,
        periods={},
        title="Change of bank details",
        day=as_of.date(),
        origins={layer.digest: file.seq},
        changes=changes_by(workspace, rows),
        rows=[
            {name: str(value) for name, value in row.items() if value is not None}
            for row in rows.drop(LINE).to_dicts()
        ],
    )
    reason = f"{file.file} changes where participants are paid."
    return opening(workspace, proposal, reason, [PARTICIPANTS], brings=[file], proposed=[layer])
