"""Doing a journalled step again, from its stored inputs and rules, to see if it comes out the same."""

import tempfile
from pathlib import Path

from gridsettle.errors import GridsettleError
from gridsettle.finance import again, indicative
from gridsettle.formatting import first_few
from gridsettle.incidents.administration import (
    ADMINISTERED,
    ADMINISTERED_EX_ANTE,
    substitute_inputs,
)
from gridsettle.intake.large_files import is_within
from gridsettle.intake.read_files import as_taken, reader_of
from gridsettle.ledger.details import Decision, EstimatedDay, FileTaken, ResettledDay, Retraction
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Booking, Indicative
from gridsettle.ledger.proposals import Estimation, PricingFailure, Resettlement
from gridsettle.ledger.store import content_digest
from gridsettle.readers.large.streaming import recognise_head, stream
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.rulebook.compute import as_table, tables_of
from gridsettle.settlement.closed_days import difference, lines_in
from gridsettle.settlement.estimating import made_by
from gridsettle.settlement.inputs import span_of, stored_rules
from gridsettle.validation.differences import differences
from gridsettle.workspace.full import Workspace


def _read_again(workspace: Workspace, entry: Entry) -> list[str]:
    """Read a file again. Every stored row must be in it, at the line that is claimed for it."""
    [(file, digest)] = entry.sources.items()
    reader = reader_of(workspace, entry)
    if FileTaken.of(entry).streamed:
        path = workspace.store.checked_path(digest)
        with tempfile.TemporaryDirectory() as folder:
            found = recognise_head(reader, file, path)
            days = stream(reader, file, path, found, Path(folder)).days
            return [
                f"the stored rows of {layer.name} are not those of {file}."
                for layer in entry.outputs
                if layer.trading_date not in days
                or not is_within(
                    workspace.store.checked_table(layer.digest), days[layer.trading_date]
                )
            ]
    taken, faults = as_taken(workspace, entry), []
    for layer in (*entry.outputs, *entry.proposed):
        stored, original = workspace.store.table(layer.digest), taken.get(layer.name)
        stored = stored.select(name for name in stored.columns if stored[name].count())
        if stored.height and (
            original is None
            or not set(stored.columns) <= set(original.columns)
            or stored.join(original, on=stored.columns, how="anti", nulls_equal=True).height
        ):
            faults.append(f"the stored rows of {layer.name} are not those of {file}.")
    return faults


def _settle_again(workspace: Workspace, entry: Entry) -> list[str]:
    tables, rules = workspace.tables, stored_rules(workspace, entry)
    # A resettlement proposes its results, and its adjustments are differences and no rule's.
    made = entry.outputs or [layer for layer in entry.proposed if layer.name != ADJUSTMENTS]
    results = {
        v.name: v for v in made if v.trading_date == entry.trading_date and v.name in rules.reads
    }
    faults = []
    for name, rows in tables_of(span_of(workspace, entry, rules, results), results).items():
        table, then = tables.definitions[name], tables.assemble(name, [results[name]])
        number = (
            {"correction": then["correction"][0]} if "correction" in then and then.height else {}
        )
        now = as_table(rows, table, **number)
        if name == ADJUSTMENTS:
            then, now = then.drop("participant"), now.drop("participant")
        if content_digest(then) != content_digest(now):
            found = differences(table, then, now).rows() if table.compared else []
            faults += [
                f"{name}, period {period}, {whose or 'market'}: {column} was published as "
                f"{old}, and now comes to {new}."
                for _, _, period, whose, column, old, new, _ in found
            ] or [f"{name} comes out differently."]
    return faults


def _subtract_again(workspace: Workspace, entry: Entry) -> list[str]:
    before = ResettledDay.of(entry).settled_before
    now = difference(
        lines_in(workspace, before), workspace.tables.assemble(CHARGES, entry.proposed)
    )
    then = workspace.tables.assemble(ADJUSTMENTS, entry.proposed).select(now.columns)
    same = content_digest(then) == content_digest(now)
    return [] if same else ["its adjustments are not the differences."]


def _laid_again(workspace: Workspace, entry: Entry, retraction: Retraction) -> list[str]:
    """Check that each layer of a retraction is one that a remaining file has, or could have."""
    faults = []
    for layer in (*entry.outputs, *entry.proposed):
        if not workspace.store.rows_in(layer.digest):
            continue
        seq = retraction.origins.get(layer.digest)
        if not seq or seq in retraction.withdrawn:
            faults.append(f"its rows of {layer.name} come from no file that remains.")
        elif layer not in (origin := workspace.journal.entry(seq)).outputs:
            faults += _read_again(
                workspace, origin.model_copy(update={"outputs": [layer], "proposed": []})
            )
    return faults


def _administer_again(workspace: Workspace, entry: Entry) -> list[str] | None:
    """Make the day's prices and schedules again, by the runs, option and previous day it records."""
    then, tables = workspace.as_before(entry), workspace.tables
    failure = PricingFailure.of(entry)
    mark = ADMINISTERED_EX_ANTE if failure.ex_ante_day else ADMINISTERED
    marks = tables.assemble(mark, entry.proposed)
    day, previous, option = marks.select("trading_date", "previous_day", "option").row(0)
    stored = (workspace.store.table_path(v.digest) for v in substitute_inputs(then, day, previous))
    if entry.edition.is_first and not all(path.exists() for path in stored):
        # Its entries did not name the previous day's tables, so an evidence archive lacks them.
        return None
    made = then.procedures.substitute(day, previous, option, entry.edition, failure.runs)
    return [
        f"the administered {name} come out differently."
        for name, rows in made.tables.items()
        if content_digest(tables.definitions[name].complete(rows))
        != content_digest(tables.assemble(name, entry.proposed))
    ]


def _faults(workspace: Workspace, entry: Entry) -> list[str] | None:
    if entry.outcome != "done" or not (entry.outputs or entry.proposed):
        return None
    match entry.details:
        case FileTaken():
            return _read_again(workspace, entry)
        case Decision(opened=opened):
            unproposed = set(entry.outputs) - set(workspace.journal.entry(opened).proposed)
            return ["it publishes what was not proposed."] if unproposed else []
        case Retraction() as retraction:
            return _laid_again(workspace, entry, retraction)
        case Resettlement(resettled=worked_out) | Estimation(estimated=worked_out):
            days = map(workspace.journal.entry, worked_out.values())
            unfounded = set(entry.proposed) - {layer for day in days for layer in day.proposed}
            return ["it proposes what was not worked out."] if unfounded else []
        case Indicative():
            return indicative.faults_in(workspace, entry)
        case Booking():
            return again.faults_in(workspace, entry)
        case EstimatedDay():
            [layer] = entry.outputs or entry.proposed
            is_same = content_digest(made_by(workspace, entry)) == layer.digest
            return [] if is_same else ["its estimates come out differently."]
        case PricingFailure():
            return _administer_again(workspace, entry)
        case ResettledDay():
            return _settle_again(workspace, entry) + _subtract_again(workspace, entry)
    return _settle_again(workspace, entry) if entry.rules else workspace.procedures.replay(entry)


def replay(workspace: Workspace, entry: Entry) -> list[str] | None:
    """Do an entry's step again, and list what differs. None if the entry worked nothing out."""
    try:
        faults = _faults(workspace, entry)
    except GridsettleError as error:
        faults = [str(error)]
    name = f"Entry {entry.seq}, {entry.step} {entry.trading_date or ''}".strip()
    return faults and [f"{name}, does not reproduce: {fault}" for fault in first_few(faults, 5)]
