"""The entries about missing metering: estimates that are made, and reviews of what a day lacks."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import polars as pl

from gridsettle.acts import act
from gridsettle.formatting import count
from gridsettle.ledger.details import Details, EstimatedDay, MeteringReview, Stopped
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.estimates import (
    MADE_ESTIMATES,
    is_made_from,
    is_outstanding,
    last_approved,
    last_made,
    last_review,
)
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import ADJUST, CHECK_INPUTS, ESTIMATE, REPRICED, REVIEW_METERING
from gridsettle.schedule.due_days import days_in_play, due
from gridsettle.schedule.holds import stopped_steps
from gridsettle.schedule.missing_metering import in_words, lacks_metering, metering_due
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.day_results import DayResult
from gridsettle.settlement.estimate_methods import days_around
from gridsettle.settlement.estimating import (
    DayEstimates,
    estimate_day,
    estimation_inputs,
    sum_of,
)
from gridsettle.settlement.filled_sources import filled_from
from gridsettle.settlement.inputs import estimates_in
from gridsettle.settlement.runs import undecided_incident
from gridsettle.system.files import sha256
from gridsettle.validation.estimates import ESTIMATES
from gridsettle.workspace.full import Workspace


def _changes(workspace: Workspace) -> Mapping[date | None, int]:
    """The last entry to change each day's data or estimates."""
    names = {table.name for table in workspace.market.inputs} - {*workspace.timetable.idle_tables}
    return workspace.journal.last_changes(names=[*names, *MADE_ESTIMATES])


def last_change_around(workspace: Workspace, day: date) -> int:
    """The last entry to change anything that a day's estimates may be made from."""
    metered = workspace.journal.last_changes(names=workspace.timetable.metering_tables)
    changes = _changes(workspace)
    around = (metered.get(near, 0) for near in days_around(day))
    return max(changes.get(day, 0), changes.get(None, 0), *around)


def _is_undermined(workspace: Workspace, day: date) -> bool:
    journal = workspace.journal
    return is_made_from(journal, last_made(journal, day), retracted(journal))


def to_estimate(workspace: Workspace, run: str, as_of: datetime) -> list[Day]:
    """The days that are due a run, and whose gaps must be looked at first.

    Without `at_deadline`, they are only those whose estimates were made from a withdrawn file.
    """
    estimated = workspace.journal.last_changes(names=MADE_ESTIMATES)
    if run == REPRICED or not (estimated or workspace.settings.estimation.at_deadline):
        return []
    changes, found = _changes(workspace), []
    for day in due(workspace, run, as_of):
        when, settled = day.trading_date, max(day.done.get(r, 0) for r in workspace.timetable.runs)
        is_whole = when not in estimated and settled > max(changes.get(d, 0) for d in (when, None))
        if workspace.settings.estimation.at_deadline:
            is_wanted = day.last_data is not None and not is_whole
        else:
            is_wanted = when in estimated and _is_undermined(workspace, when)
        if is_wanted and not undecided_incident(workspace, when):
            found.append(day)
    return found


def standing_verdict(workspace: Workspace, day: date) -> Entry | None:
    """The day's last estimation by a run, if nothing that it rested on has changed."""
    last = workspace.journal.latest(day, [ESTIMATE], done=False)
    if not last or last.proposed or last.outcome not in ("done", "held"):
        return None
    inputs = estimation_inputs(workspace, day)
    now = {file: sha256(text) for file, text in (inputs.rule_texts | inputs.settings).items()}
    is_same = last.rules | last.settings == now and last.seq >= last_change_around(workspace, day)
    return last if is_same else None


def _draft(found: DayEstimates, details: Details, **fields: Any) -> Draft:
    """An entry that lists the day's own layers, and those of the days around that were read."""
    around = found.around
    inputs = estimation_inputs(around.workspace, found.day)
    listed = [layer for layer in around.layers if layer in around.read or layer in inputs.versions]
    return DayResult(inputs).draft(details=details).model_copy(update={"inputs": listed, **fields})


def _details(found: DayEstimates, **fields: Any) -> EstimatedDay:
    holidays, sources = list(found.around.holidays), found.around.sources_of(found.rows)
    return EstimatedDay(holidays=holidays, sources=sources, **fields)


def _too_much(found: DayEstimates, new: pl.DataFrame) -> list[str]:
    most = found.around.workspace.settings.estimation.most_share
    if (share := found.share_of(new)) <= most:
        return []
    return [
        f"Estimates would be {share:.2%} of the day's withdrawals, which is above most_share "
        f"({most:.2%}), so a person must propose them."
    ]


def at_deadline(found: DayEstimates) -> Draft:
    """The entry of the estimates that a run makes by itself. It is held if it may not make them all.

    What a second user approved is kept, and does not count towards `most_share`. But no estimate is
    kept that a withdrawn file has had a part in.
    """
    workspace, day = found.around.workspace, found.day
    journal, currency = workspace.journal, workspace.market.currency
    is_allowed = workspace.settings.estimation.at_deadline
    earlier = last_approved(journal, day) if is_allowed else last_made(journal, day)
    if_same = is_made_from(journal, earlier, retracted(journal))
    kept = found.keeping(earlier, if_same=if_same)
    new = found.energy.join(kept, on=ESTIMATES.key, how="anti")
    obstacles = found.obstacles(kept) or (_too_much(found, new) if is_allowed else [])
    remedies = [act("estimate", days=day)] * bool(new.height)
    if obstacles and not _is_undermined(workspace, day):
        return _draft(found, Stopped(), outcome="held", problems=obstacles, remedies=remedies)
    kept_alone = bool(obstacles) or not is_allowed
    rows = kept.sort(ESTIMATES.key) if kept_alone else found.beside(kept)
    standing = sum_of(workspace, found.energy_of(rows) if kept.height or kept_alone else new)
    details = _details(
        found,
        standing=standing,
        offered=sum_of(workspace, new) if kept_alone else None,
        obstacles=obstacles,
        kept=earlier,
        kept_if_same=if_same,
        kept_alone=kept_alone,
    )
    dropped = found.gaps.height - rows.height
    warning = (
        f"A file that its estimates were made from was withdrawn, so {count(dropped, 'value')} must "
        "be estimated again."
    )
    return _draft(
        found,
        reason=f"Estimated {in_words(standing, currency)}." if standing else "No estimate stands.",
        warnings=[warning] * bool(dropped),
        remedies=remedies * bool(dropped),
        outputs=found.store(rows),
        details=details,
    )


def proposed(found: DayEstimates) -> Draft:
    """The entry of estimates that a person asks for. An approval publishes what it proposes."""
    workspace = found.around.workspace
    offered = sum_of(workspace, found.energy)
    return _draft(
        found,
        reason=f"It would estimate {in_words(offered, workspace.market.currency)}."
        if offered
        else "",
        proposed=found.store(found.rows),
        details=_details(found, offered=offered, obstacles=found.obstacles()),
    )


def _may_be_reviewed(workspace: Workspace, day: Day, as_of: datetime) -> bool:
    """Until its metering is due, it is ordinary for a day to lack all of it, or very much."""
    if as_of >= metering_due(workspace, day.trading_date):
        return True
    tables, names = workspace.tables, workspace.timetable.metering_tables
    layers = tables.current(names, [day.trading_date])
    return bool(layers) and not any(tables.is_large(name, layers) for name in names)


def _is_held_for_metering(workspace: Workspace, day: date, stopped: Mapping[str, int]) -> bool:
    """Whether the day's last run, adjustment or input check is among its `stopped` steps, for that."""
    steps = {*workspace.timetable.runs, ADJUST, CHECK_INPUTS}
    last = workspace.journal.latest(day, steps, done=False) if steps & stopped.keys() else None
    return bool(last and lacks_metering(workspace, last))


def to_review(workspace: Workspace, as_of: datetime, *, held: bool = True) -> list[Day]:
    """Days that have estimates, or are `held` for metering, and have changed since their review."""
    journal, found = workspace.journal, []
    estimated = journal.last_changes(names=MADE_ESTIMATES)
    lacking = {
        day
        for day, steps in stopped_steps(journal).items()
        if held or day in estimated
        if _is_held_for_metering(workspace, day, steps)
    }
    if not (estimated or lacking):
        return []
    changes, withdrawn = _changes(workspace), max(retracted(journal).values(), default=0)
    for day in days_in_play(workspace, as_of):
        when = day.trading_date
        if when not in estimated and not (
            when in lacking and _may_be_reviewed(workspace, day, as_of)
        ):
            continue
        last = last_review(journal, when)
        if when in lacking:
            changed = max(last_change_around(workspace, when), withdrawn)
        elif last and is_outstanding(last):
            # A change of standing data marks the closed days that it reaches.
            changed = max(changes[when], withdrawn, changes.get(None, 0) if day.next else 0)
        else:
            changed = changes[when]
        if not last or last.seq < changed:
            found.append(day)
    return found


def review(workspace: Workspace, day: date) -> Draft:
    """Sum up the day's estimates, and those that it could have. The list of needs shows this."""
    found = estimate_day(workspace, day)
    inputs = estimation_inputs(workspace, day)
    standing = estimates_in(workspace, inputs.rules, day, inputs.versions)
    moved = standing.filter(in_file=False).join(
        found.rows, on=[*ESTIMATES.key, "value"], how="anti"
    )
    offered = found.energy.join(standing, on=ESTIMATES.key, how="anti")
    details = MeteringReview(
        standing=sum_of(workspace, found.energy_of(standing)) if standing.height else None,
        offered=sum_of(workspace, offered),
        obstacles=found.obstacles(standing),
        undermined=bool(moved.height) and _is_undermined(workspace, day),
        to_fill_again={
            entry.seq: entry.file or ""
            for entry in filled_from(workspace, day, retracted(workspace.journal))
        },
    )
    return Draft(step=REVIEW_METERING, trading_date=day, details=details)
