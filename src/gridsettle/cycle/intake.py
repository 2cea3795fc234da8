"""Taking a file into the record."""

from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import INGEST, STAGES
from gridsettle.errors import BadFileError, Fault
from gridsettle.files import sha256
from gridsettle.ledger.entry import Draft
from gridsettle.readers.reading import Reading, content_of, read_content
from gridsettle.readers.recognise import recognise
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import changes, standing_faults
from gridsettle.words import count, day_name, day_span
from gridsettle.workspace import Workspace


def group_of(workspace: Workspace, path: Path) -> str | None:
    """Which kind of table a file holds, or None if that cannot be told."""
    try:
        return recognise(workspace.market, path.name, content_of(path))[1].table.group
    except BadFileError:
        return None


def take_in(workspace: Workspace, path: Path) -> Draft | Outcome:
    """Store a file and the rows that it changes. Nothing of a refused file is stored."""
    details: dict[str, object] = {"file": path.name}
    try:
        content = content_of(path)
        details["sha256"] = digest = sha256(content)
        reading = read_content(workspace.market, path.name, content)
        table = reading.table
        once = f"{INGEST}:{table.name}:{digest}"
        if earlier := workspace.journal.find(once):
            summary = f"already taken in, as entry {earlier.seq}; nothing changed"
            return Outcome(INGEST, "unchanged", file=path.name, summary=summary, entry=earlier.seq)
        layers = _layers(workspace, path.name, reading)
    except BadFileError as error:
        return Draft(step=INGEST, outcome="refused", problems=error.problems, details=details)

    changed = sum(layer.height for layer in layers.values())
    return Draft(
        step=INGEST,
        once=once,
        reason=_summary(reading, changed),
        warnings=[*reading.notes, *_too_late(workspace, layers)],
        sources={path.name: workspace.store.put_file(content)},
        outputs=[workspace.tables.put(table.name, day, layer) for day, layer in layers.items()],
        details=details
        | {
            "table": table.name,
            "rows": reading.rows.height,
            "changed_rows": changed,
            "read_as": reading.dialect,
        },
    )


def _layers(workspace: Workspace, file: str, reading: Reading) -> dict[date | None, pl.DataFrame]:
    """The rows that the file would change, by trading day."""
    table, rows = reading.table, reading.rows
    layers: dict[date | None, pl.DataFrame] = {}
    faults: list[Fault] = []
    if table.group == "standing":
        current = checked(table, workspace.tables.read(table.name))
        faults += standing_faults(table, current, rows)
        layers[None] = changes(current, rows)
    else:
        for (day,), part in rows.partition_by("trading_date", as_dict=True).items():
            layers[day] = changes(workspace.tables.read(table.name, [day]), part)
            faults += _changed_final_prices(workspace, table, day, layers[day])
    if faults:
        raise BadFileError(file, faults)
    return {day: layer for day, layer in layers.items() if not layer.is_empty()}


def _changed_final_prices(
    workspace: Workspace, table: Table, day: date, layer: pl.DataFrame
) -> list[Fault]:
    """A price that a finished step has seen is fixed. One that it lacked may still be supplied."""
    locked = [c.name for c in table.values if c.locks and c.name in layer.columns]
    if not locked or not (settled := workspace.journal.latest(day, STAGES)):
        return []
    final = workspace.tables.read(table.name, [day], at=settled.seq)
    both = layer.join(final, on=table.key, suffix="_final")
    return [
        Fault(
            line,
            f"{name} {'is blank' if new is None else new} for {day_name(day)} period {period}, "
            f"but the final price is {old}. Final prices are never revised.",
        )
        for name in locked
        for line, period, new, old in both.select(LINE, "period", name, f"{name}_final").rows()
        if old is not None and new != old
    ]


def _too_late(workspace: Workspace, layers: dict[date | None, pl.DataFrame]) -> list[str]:
    last_step = list(STAGES)[-1]
    days = sorted(day for day in layers if day and workspace.journal.latest(day, [last_step]))
    if not days:
        return []
    return [
        f"It changes {count(len(days), 'day')} with a final statement "
        f"({day_span(days[0], days[-1])}). The data is kept, but is not settled."
    ]


def _summary(reading: Reading, changed: int) -> str:
    rows = reading.rows
    summary = f"{count(rows.height, 'row')} of {reading.table.name}"
    if "trading_date" in rows.columns and rows.height:
        summary += f", {day_span(rows['trading_date'][0], rows['trading_date'][-1])}"
    return summary if changed == rows.height else f"{summary}; {changed:,} new or changed"
