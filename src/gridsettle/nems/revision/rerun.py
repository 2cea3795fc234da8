"""`rerun` and `confirm`: opening an incident on prices that are not yet final."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.cycle.decisions import opening, require_reason
from gridsettle.errors import RefusalError
from gridsettle.ledger.entry import Draft, Version
from gridsettle.nems import holds
from gridsettle.nems.price_steps import (
    FLAGS,
    flags_in,
    price_basis,
    require_revisable,
)
from gridsettle.nems.revision.corrections import Corrections, read_corrections
from gridsettle.nems.revision.impact import impact
from gridsettle.validation.nems import CLEARED, CLEARING_INPUTS
from gridsettle.words import day_name, first_few, period_names
from gridsettle.workspace import Workspace

_WATCHED = [*CLEARING_INPUTS, *CLEARED]


def _periods(
    workspace: Workspace, day: date, asked: Sequence[int] | None, changed: Corrections
) -> list[int]:
    touched = changed.touched[day]
    if asked:
        if outside := touched - set(asked):
            raise RefusalError(
                f"The corrections change {period_names(outside)} of {day_name(day)}, which "
                "--periods leaves out."
            )
        return sorted(asked)
    network = any(layer.trading_date is None for layer in changed.layers)
    wanted = touched | set(holds.provisional_periods(workspace, day))
    whole_day = range(1, workspace.calendar.periods_in(day) + 1)
    return sorted(whole_day if network or not wanted else wanted)


def _require_fit(
    workspace: Workspace, day: date, changed: Corrections, alternates: Mapping[str, str]
) -> None:
    """Cleared prices change only with their inputs, and imported ones only with new prices."""
    brings = {layer.name for layer in changed.on(day)}
    if not holds.was_cleared_here(workspace, day):
        if alternates or brings - CLEARED.keys() or not brings:
            raise RefusalError(
                f"The prices of {day_name(day)} were imported, so there is nothing to solve again. "
                "Bring revised prices with --with, or keep them with gridsettle confirm."
            )
        return
    if brings & CLEARED.keys():
        raise RefusalError(
            f"The prices of {day_name(day)} were cleared here. Correct its inputs, not its prices."
        )


def _remaining_flags(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> list[str]:
    """Revised prices meet the same checks as the first ones."""
    basis = price_basis(workspace, day, proposed)
    with basis.evaluation() as evaluation:
        flags = flags_in(workspace, basis, evaluation)
    if flags is None:
        start = f"These prices could not be published for {day_name(day)}."
        raise RefusalError("\n".join([start, *first_few(basis.problems)]))
    left = flags.filter(pl.col("period").is_in(periods)).group_by("facility").agg("period")
    return [
        f"The price of {name} would be flagged on {day_name(day)} in {period_names(own)}."
        for name, own in left.sort("facility").rows()
    ]


def _before(workspace: Workspace, days: Sequence[date]) -> list[Version]:
    return workspace.tables.current([*CLEARED, FLAGS], days)


def rerun(
    workspace: Workspace,
    days: Sequence[date],
    reason: str,
    periods: Sequence[int] | None = None,
    alternates: Mapping[str, str] | None = None,
    files: Sequence[Path] = (),
) -> Draft:
    """Work out a revision, and publish nothing.

    By default it covers the periods that are provisional or corrected, or else the whole day.
    """
    from gridsettle.nems.revision.resolving import resolve

    require_reason(reason)
    for day in days:
        require_revisable(workspace, day, periods or ())
    changed = read_corrections(workspace, files, days)
    covered = {day: _periods(workspace, day, periods, changed) for day in sorted(days)}
    proposed, warnings = list(changed.layers), list[str]()
    details: dict[str, Any] = {
        "story": changed.story,
        "files": changed.files,
        "cleared_from": [],
        "rejoined": [],
        "proven": {},
        "money": {},
    }
    for day, own in covered.items():
        _require_fit(workspace, day, changed, alternates or {})
        if holds.was_cleared_here(workspace, day):
            done = resolve(workspace, day, own, changed.on(day), alternates or {})
            proposed += [*done.layers, *done.results]
            details["cleared_from"] += [
                source.model_dump(mode="json") for source in done.cleared_from
            ]
            details["rejoined"] += done.rejoined
            details["story"] += [line for line in done.story if line not in details["story"]]
            details["proven"][str(day)] = done.figures_proven
        warnings += _remaining_flags(workspace, day, own, proposed)
        details["money"][str(day)] = impact(workspace, day, own, proposed)
    if not details["story"] and not details["rejoined"]:
        warnings.append("No input is changed and no unit is islanded, so no price moves.")
    return opening(
        workspace,
        "rerun",
        reason,
        covered,
        _WATCHED,
        details,
        inputs=_before(workspace, days),
        proposed=proposed,
        sources=changed.sources,
        warnings=first_few(warnings),
    )


def confirm(
    workspace: Workspace, days: Sequence[date], reason: str, periods: Sequence[int] | None = None
) -> Draft:
    """Propose to keep provisional prices as they are."""
    covered = {}
    for day in sorted(days):
        require_revisable(workspace, day, periods or ())
        held = holds.provisional_periods(workspace, day)
        covered[day] = [period for period in held if not periods or period in periods]
        if not covered[day]:
            which = f" in {period_names(periods)}" if periods else ""
            raise RefusalError(f"{day_name(day)} has no provisional prices{which} to confirm.")
        _remaining_flags(workspace, day, (), ())
    return opening(workspace, "confirm", reason, covered, _WATCHED, inputs=_before(workspace, days))
