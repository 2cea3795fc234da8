"""Taking a file into the record."""

import shutil
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from gridsettle.acts import act, distinct
from gridsettle.errors import BadFileError
from gridsettle.finance.admission import admit as admit_to_finance
from gridsettle.formatting import count, day_name, day_span, first_few
from gridsettle.intake import likely_mistakes
from gridsettle.intake.file_options import chosen_for, profile_notes, reader_for
from gridsettle.intake.gap_filling import fill_gaps
from gridsettle.intake.large_files import store_changes
from gridsettle.intake.read_files import ReadFile
from gridsettle.intake.unused_options import unused_options
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import administered_days
from gridsettle.ledger.layers import Version
from gridsettle.ledger.outcome import TAKE_IT_BACK, Outcome, StepEnded, StepResult
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST
from gridsettle.readers.folders import LEFT_OUT, is_output
from gridsettle.readers.guard import blaming
from gridsettle.readers.large.new_files import stream_new, table_to_stream
from gridsettle.readers.large.streaming import Streamed
from gridsettle.readers.likeliest.proposal import read_or_propose
from gridsettle.readers.meters.quality import FILLED
from gridsettle.readers.reader import Reader, Reading
from gridsettle.readers.sheets.containers import content_of
from gridsettle.schedule.due_days import closed_days
from gridsettle.schedule.missing_metering import cut_off
from gridsettle.settings import ReadOptions
from gridsettle.settlement import affected_days
from gridsettle.system.files import sha256, sha256_of
from gridsettle.validation.bulk import Bulk
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import changes, merge, standing_faults
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission


def group_of(workspace: Workspace, path: Path) -> str | None:
    """Which kind of table a file holds. None if that cannot be told, or it has several.

    Whatever is wrong with the file or its disk is left for the task that reads it.
    """
    reader = reader_for(workspace, None)
    try:
        if large := table_to_stream(reader, path):
            return large.group
        found = reader.layouts_in(path.name, content_of(path))
    except (BadFileError, OSError):
        return None
    groups = {layout.table.group for layout in found}
    return groups.pop() if len(groups) == 1 else None


def read_file(workspace: Workspace, path: Path, options: ReadOptions | None = None) -> ReadFile:
    """Read every table in a file, and hold it to its schema. A file with any fault is refused whole."""
    if is_output(workspace.market, path):
        raise StepEnded(Outcome(INGEST, "unchanged", file=path.name, summary=LEFT_OUT))
    file = ReadFile(workspace, path.name, workspace.settings.reading)
    try:
        file.profile, options = chosen_for(workspace, path, options)
        reader = reader_for(workspace, options)
        file.options, notes = reader.options, profile_notes(reader, path, file.profile)
        if large := table_to_stream(reader, path):
            _stream(file, reader, path, large)
        else:
            file.content = content_of(path)
            file.digest = sha256(file.content)
            file.readings = read_or_propose(reader, path.name, file.content)
        with blaming(path.name):
            for reading in file.readings:
                checked(reading.table, reading.rows)
                reading.notes.extend(unused_options(reading, options))
        for part in [file.streamed] if file.streamed else file.readings[:1]:
            part.notes.extend(notes)
    except BadFileError as error:
        raise StepEnded(file.refusal(path.name, error)) from None
    return file


def take_in(file: ReadFile) -> StepResult:
    """Store a file and the rows that it changes, unless they clash with the record.

    Each table in an archive or workbook is an entry of its own, standing data first.
    """
    if file.streamed:
        return _or_refused(file, file.name, partial(_take_streamed, file, file.streamed))
    readings = sorted(file.readings, key=lambda reading: reading.table.group != "standing")
    return (_or_refused(file, part.name, partial(_take, file, part)) for part in readings)


def _or_refused(file: ReadFile, part: str, take: Callable[[], Draft | Outcome]) -> Draft | Outcome:
    """Refuse rows that crash the checks against the record. They would hold later files for ever."""
    try:
        with blaming(part):
            return take()
    except BadFileError as error:
        return file.refusal(part, error)


def _changed_by(workspace: Workspace, earlier: Entry, rows: pl.DataFrame | None) -> list[Entry]:
    """The later files that have changed any of an earlier one's rows.

    The rows of a streamed file are not at hand, so for that it is any later file for its days.
    """
    table = workspace.tables.definitions[FileTaken.of(earlier).table]
    gone, later = retracted(workspace.journal), []
    days = {layer.trading_date for layer in earlier.outputs}
    if rows is not None:
        days = set(rows["trading_date"]) if "trading_date" in rows.columns else {None}
    for layer in workspace.journal.versions([table.name], list(filter(None, days))):
        if not layer.seq or layer.seq <= earlier.seq or layer.seq in gone:
            continue
        theirs = pl.scan_parquet(workspace.store.checked_table(layer.digest), glob=False)
        if rows is not None:
            shared = theirs.join(rows.lazy(), on=table.key, how="semi", nulls_equal=True).collect()
            carried = [name for name in rows.columns if name in shared.columns]
            if changes(
                table, rows.select(carried).drop(LINE, strict=False), shared.select(carried)
            ).is_empty():
                continue
        later.append(layer.seq)
    entries = map(workspace.journal.entry, dict.fromkeys(later))
    return [entry for entry in entries if entry.step == INGEST]


def _take(source: ReadFile, reading: Reading) -> Draft | Outcome:
    workspace, table, rows = source.workspace, reading.table, reading.rows
    if earlier := source.earlier_entry(table, reading.name):
        return source.already_taken(earlier, _changed_by(workspace, earlier, rows))
    if filled := fill_gaps(workspace, reading) if source.options.estimate_gaps else None:
        reading, rows = filled.reading, checked(table, filled.reading.rows)
    admission, tables = _admission(workspace, table, rows, reading.members), workspace.tables
    if admission.faults:
        return source.refusal(reading.name, BadFileError(reading.name, admission.faults))

    def put(day: date | None, rows: pl.DataFrame) -> Version:
        return tables.put(table.name, day, rows, whole=False)

    days = rows["trading_date"].unique().sort().to_list() if "trading_date" in rows.columns else []
    outputs = [put(day, layer) for day, layer in admission.layers.items()]
    outputs += filled.store(workspace) if filled else []
    odd_dates = likely_mistakes.odd_dates(workspace, table, days, rows, reading.members)
    return source.entry(
        reading,
        rows.height,
        sum(layer.height for layer in (*admission.layers.values(), *admission.aside.values())),
        admission.added,
        days,
        filled.filling if filled else None,
        **filled.fields(workspace) if filled else {},
        warnings=[*reading.notes, *odd_dates, *admission.warnings],
        remedies=distinct([TAKE_IT_BACK] * bool(odd_dates) + admission.remedies),
        sources={source.name: workspace.store.put_file(source.content)},
        outputs=outputs + affected_days.marks(workspace, table.name, admission.reached),
        proposed=[put(day, aside) for day, aside in admission.aside.items()],
    )


def _stream(source: ReadFile, reader: Reader, path: Path, table: Table) -> None:
    """Read and store a large file. Our own copy is read, so the original is just what was taken in."""
    workspace = source.workspace
    with workspace.store.scratch() as folder:
        source.digest = digest = sha256_of(copy := shutil.copyfile(path, folder / "original"))
        if earlier := source.earlier_entry(table, source.name):
            raise StepEnded(source.already_taken(earlier, _changed_by(workspace, earlier, None)))
        source.streamed = stream_new(reader, source.name, copy, folder)
        with blaming(source.name):
            source.layers = store_changes(workspace, source.streamed)
        workspace.store.adopt_file(copy, digest)


def _take_streamed(source: ReadFile, streamed: Streamed) -> Draft:
    workspace, table, changed = source.workspace, streamed.table, source.layers.values()
    admission = Admission(table, table.empty(), dict.fromkeys(source.layers, table.empty()))
    workspace.procedures.admit(admission)
    _note_closed_days(workspace, admission)
    warnings = likely_mistakes.odd_dates(workspace, table, list(streamed.days), table.empty())
    warnings += likely_mistakes.odd_values([change.leaps for change in changed])
    return source.entry(
        streamed,
        streamed.count,
        sum(change.rows for change in changed),
        sum(change.added for change in changed),
        list(streamed.days),
        warnings=first_few([*streamed.notes, *warnings, *admission.warnings]),
        remedies=[TAKE_IT_BACK] * bool(warnings) + admission.remedies,
        sources={source.name: str(source.digest)},
        outputs=[change.layer for change in changed],
    )


def _note_closed_days(workspace: Workspace, admission: Admission) -> None:
    closed = closed_days(workspace).keys() & {*admission.layers, *admission.reached}
    if closed and admission.table.group != "telemetry":
        fate = "The money that waits for a resettlement goes on the list of needs"
        if admission.table.name in workspace.procedures.adjusted_tables:
            first = day_name(cut_off(workspace, min(closed)))
            fate = f"The next run adjusts them, up to the cut-off, which for the first is {first}"
        span = day_span(min(closed), max(closed))
        admission.warnings.append(
            f"It changes {count(len(closed), 'day')} with a final statement ({span}). {fate}."
        )


def _admission(
    workspace: Workspace, table: Table, rows: pl.DataFrame, members: Mapping[str, int]
) -> Admission:
    admission, tables, leaps = Admission(table, rows), workspace.tables, []

    def lay_over(day: date | None, current: pl.DataFrame, part: pl.DataFrame) -> None:
        if (layer := changes(table, current, part)).height:
            admission.layers[day] = layer
            new = layer
            if current.height:
                new = layer.join(current, on=table.key, how="anti", nulls_equal=True)
            admission.added += new.height
            leaps.append(likely_mistakes.leaps(table, current, layer))

    if table.group == "standing":
        current = checked(table, tables.read(table.name))
        admission.faults += standing_faults(table, current, rows)
        lay_over(None, current, rows)
        if admission.layers and not admission.faults and (closed := closed_days(workspace)):
            after = merge(table, [current, admission.layers[None]])
            used = table.name in affected_days.settled_from(workspace)
            admission.reached = affected_days.days_reached(
                table, current, after, closed if used else []
            )
    elif not table.is_daily:
        lay_over(None, tables.read(table.name), rows)
    else:
        administered = administered_days(workspace.journal) if table.group == "prices" else ()
        for (day,), part in rows.partition_by("trading_date", as_dict=True).items():
            if day in administered:
                admission.set_aside(day)
            else:
                stored = tables.open(table.name, tables.current([table.name], [day]))
                current = stored.named_by(part) if isinstance(stored, Bulk) else stored
                lay_over(day, current, real_or_new(table, current, part))
    if slips := likely_mistakes.odd_values(leaps, members):
        admission.warnings += slips
        admission.remedies.append(TAKE_IT_BACK)
    if table.is_finance and not admission.faults:
        admit_to_finance(workspace, admission)
    elif not admission.faults:
        workspace.procedures.admit(admission)
        _note_closed_days(workspace, admission)
    if aside := sorted(filter(None, admission.aside.keys() - admission.partly_aside)):
        admission.warnings.append(
            f"Its rows for {count(len(aside), 'day')} ({day_span(aside[0], aside[-1])}) are kept, but "
            "take effect only through an incident that restores the prices."
        )
        admission.remedies.append(act("restored", day=aside[0]))
    return admission


def real_or_new(table: Table, current: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows to take in. A filled gap never replaces a reading, and a reading clears its mark."""
    if "quality" not in current.columns or current.is_empty() or "kwh" not in rows.columns:
        return rows
    if "quality" not in rows.columns:
        marked = current["quality"].count()
        return rows.with_columns(quality=pl.lit(None, pl.String)) if marked else rows
    real = current.filter(pl.col("quality").ne_missing(FILLED)).drop_nulls("kwh")
    known = pl.struct(table.key).is_in(real.select(table.key).to_struct().implode())
    return rows.filter(~(pl.col("quality").eq_missing(FILLED) & known))
