"""`diff`: what differs between two versions of a day."""

from datetime import date

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.incidents import find_incident
from gridsettle.ledger.layers import Version
from gridsettle.schedule.calendar import parse_day
from gridsettle.validation.differences import differences
from gridsettle.workspace.full import Workspace


def _points(workspace: Workspace) -> dict[str, str]:
    timetable = workspace.timetable
    return {"checked": next(iter(timetable.stages)), **{run: run for run in timetable.runs}}


def _entry(workspace: Workspace, day: date, point: str) -> int:
    last = workspace.journal.last_seq()
    if point == "now":
        return last
    if point.isascii() and point.isdigit() and int(point) <= last:
        return int(point)
    if point not in _points(workspace):
        names = ", ".join([*_points(workspace), "now"])
        raise GridsettleError(f"{quoted(point)} is not one of {names}, or an entry up to {last}.")
    if entry := workspace.journal.latest(day, [_points(workspace)[point]]):
        return entry.seq
    raise GridsettleError(f"{day_name(day)} has no {point} version yet.")


def first_versions(workspace: Workspace, names: list[str], day: date) -> list[Version]:
    """Prices as they were checked, and results as they were first published."""
    firsts: list[Version] = []
    checked = workspace.journal.latest(day, [_points(workspace)["checked"]])
    for name in names:
        if workspace.tables.definitions[name].group == "result":
            firsts += workspace.journal.versions([name], [day])[:1]
        else:
            at_check = workspace.tables.current([name], [day], checked.seq if checked else None)
            firsts += at_check or workspace.tables.current([name], [day])
    return firsts


def compare(
    workspace: Workspace, subject: str, start: str | None = None, end: str = "now"
) -> pl.DataFrame:
    """A row for each price, schedule or charge that differs. The subject is a day or an incident."""
    tables = workspace.tables
    names = [t.name for t in tables.definitions.values() if t.compared]
    if "-" in subject and subject[:1].isdigit():
        day = parse_day(subject)
        if not workspace.journal.versions(names, [day]):
            raise GridsettleError(f"{day_name(day)} has no prices or charges.")
        after = tables.current(names, [day], _entry(workspace, day, end))
        before = (
            tables.current(names, [day], _entry(workspace, day, start))
            if start
            else first_versions(workspace, names, day)
        )
    else:
        opened = find_incident(workspace.journal, subject).opened
        before, after = opened.inputs, [*opened.inputs, *opened.proposed]
    return pl.concat(
        differences(
            tables.definitions[name], tables.assemble(name, before), tables.assemble(name, after)
        )
        for name in names
    )
