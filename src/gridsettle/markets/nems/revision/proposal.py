"""`rerun` and `confirm`: opening an incident on prices that are not yet final."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.acts import Act, act
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, period_names
from gridsettle.incidents.decisions import opening, require_reason
from gridsettle.incidents.senders import files_behind, where_proved
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import CONFIRM, RERUN, Proposal, RejoinedUnit, Rerun
from gridsettle.markets.nems import holds
from gridsettle.markets.nems.base_run import prove
from gridsettle.markets.nems.price_steps import (
    FLAGS,
    check_proposed,
    flags_of,
    require_revisable,
)
from gridsettle.markets.nems.revision.corrections import Corrections, read_corrections
from gridsettle.markets.nems.revision.impact import impact_of
from gridsettle.markets.nems.revision.later_periods import caps_left
from gridsettle.markets.nems.revision.revised_run import RevisedRun, solve_again
from gridsettle.validation.cleared_prices import is_lcp_alone
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.full import Workspace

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
    wanted = touched | set(holds.provisional_periods(workspace.journal, day))
    whole_day = range(1, workspace.calendar.periods_in(day) + 1)
    return sorted(whole_day if network or not wanted else wanted)


def _require_fit(
    workspace: Workspace, day: date, changed: Corrections, alternates: Mapping[str, str]
) -> None:
    """Cleared prices change only with their inputs, and imported ones only with new prices."""
    brings = {layer.name for layer in changed.on(day)}
    if not holds.was_cleared_here(workspace.journal, day):
        if alternates or brings - CLEARED.keys() or not brings:
            raise RefusalError(
                f"The prices of {day_name(day)} were imported, so there is nothing to solve again. "
                "Bring a file of revised prices, or confirm them as they are."
            ).with_remedies(
                Act("rerun", {"days": str(day), "with": "FILE"}), act("confirm", days=day)
            )
        return
    prices = (layer for layer in changed.on(day) if layer.name in CLEARED)
    if not all(is_lcp_alone(workspace.store.table(layer.digest)) for layer in prices):
        raise RefusalError(
            f"The prices of {day_name(day)} were cleared here. Correct its inputs, not its prices."
        )


def _remaining_flags(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> list[str]:
    """Revised prices meet the same checks as the first ones."""
    if (result := check_proposed(workspace, day, proposed)).problems:
        start = f"These prices could not be published for {day_name(day)}."
        raise RefusalError("\n".join([start, *first_few(list(result.problems))]))
    left = (
        flags_of(result).filter(pl.col("period").is_in(periods)).group_by("facility").agg("period")
    )
    return [
        f"The price of {name} would be flagged on {day_name(day)} in {period_names(numbers)}."
        for name, numbers in left.sort("facility").rows()
    ]


def _before(workspace: Workspace, days: Sequence[date]) -> list[Version]:
    return workspace.tables.current([*CLEARED, FLAGS], days)


def _files_of_prices(workspace: Workspace, days: Collection[date]) -> Iterable[Entry]:
    """The files that some days' prices came from. An approval lets them become final."""
    prices = workspace.tables.current(list(CLEARED), days)
    return where_proved(workspace, files_behind(workspace.journal, prices))


@dataclass
class Revision:
    """A rerun as it is worked out, a part at a time. Nothing is published."""

    workspace: Workspace
    reason: str
    covered: dict[date, list[int]]
    corrections: Corrections
    alternates: Mapping[str, str]
    proven: dict[date, int] = field(default_factory=dict)
    """How many published figures each day's base run reproduced."""
    solved: list[RevisedRun] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def cleared_here(self) -> dict[date, list[int]]:
        """The periods to solve again. Imported prices are simply replaced."""
        journal = self.workspace.journal
        return {
            day: periods
            for day, periods in self.covered.items()
            if holds.was_cleared_here(journal, day)
        }

    @property
    def proposed(self) -> list[Version]:
        solved = (layer for run in self.solved for layer in (*run.layers, *run.results))
        return [*self.corrections.layers, *solved]

    @property
    def rejoined(self) -> list[RejoinedUnit]:
        return [unit for run in self.solved for unit in run.rejoined]

    @property
    def story(self) -> list[str]:
        later = dict.fromkeys(line for run in self.solved for line in run.story)
        return [*self.corrections.story, *later]


def begin_revision(
    workspace: Workspace,
    days: Sequence[date],
    reason: str,
    periods: Sequence[int] | None = None,
    alternates: Mapping[str, str] | None = None,
    files: Sequence[Path] = (),
) -> Revision:
    """By default it covers the periods that are provisional or corrected, or else the whole day."""
    require_reason(reason)
    for day in days:
        require_revisable(workspace, day, periods or ())
    changed = read_corrections(workspace, files, days)
    covered = {day: _periods(workspace, day, periods, changed) for day in sorted(days)}
    for day in covered:
        _require_fit(workspace, day, changed, alternates or {})
    return Revision(workspace, reason, covered, changed, alternates or {})


def with_base_run(revision: Revision) -> Revision:
    """Show that the stored inputs still give the published prices."""
    days = revision.cleared_here
    return replace(
        revision, proven={day: prove(revision.workspace, day, days[day]) for day in days}
    )


def with_revised_run(revision: Revision) -> Revision:
    """Solve again, with the corrections and with any islanded unit joined to a live bus."""
    workspace, corrections = revision.workspace, revision.corrections
    solved = [
        solve_again(workspace, day, periods, corrections.on(day), revision.alternates)
        for day, periods in revision.cleared_here.items()
    ]
    return replace(revision, solved=solved)


def with_price_check(revision: Revision) -> Revision:
    """Put the revised prices through the price check, and gather what an approver should know."""
    warnings = list(revision.corrections.warnings)
    warnings += caps_left(revision.workspace, revision.covered, revision.proposed)
    warnings = first_few(
        warnings + [warning for run in revision.solved for warning in run.warnings]
    )
    # An approval lets these through, so none is left out.
    warnings += [
        warning
        for day, periods in revision.covered.items()
        for warning in _remaining_flags(revision.workspace, day, periods, revision.proposed)
    ]
    if not revision.story and not revision.rejoined:
        warnings.append("No input is changed and no unit is islanded, so no price moves.")
    return replace(revision, warnings=warnings)


def rerun_incident(revision: Revision) -> Draft:
    """The entry that proposes the revision, with the money that it would move."""
    workspace, proposed = revision.workspace, revision.proposed
    proposal = Rerun(
        kind=RERUN,
        periods=revision.covered,
        story=revision.story,
        files=revision.corrections.files,
        cleared_from=[source for run in revision.solved for source in run.cleared_from],
        rejoined=revision.rejoined,
        proven=revision.proven,
        money=impact_of(workspace, revision.covered, proposed),
    )
    return opening(
        workspace,
        proposal,
        revision.reason,
        _WATCHED,
        brings=_files_of_prices(workspace, revision.covered),
        inputs=_before(workspace, list(revision.covered)),
        proposed=proposed,
        sources=revision.corrections.sources,
        warnings=revision.warnings,
    )


def confirm(
    workspace: Workspace, days: Sequence[date], reason: str, periods: Sequence[int] | None = None
) -> Draft:
    """Propose to keep provisional prices as they are."""
    covered = {}
    for day in sorted(days):
        held = holds.provisional_periods(workspace.journal, day)
        require_revisable(workspace, day, periods or (), even_if_administered=bool(held))
        covered[day] = [period for period in held if not periods or period in periods]
        if not covered[day]:
            which = f" in {period_names(periods)}" if periods else ""
            raise RefusalError(f"{day_name(day)} has no provisional prices{which} to confirm.")
        _remaining_flags(workspace, day, (), ())
    return opening(
        workspace,
        Proposal(kind=CONFIRM, periods=covered),
        reason,
        _WATCHED,
        brings=_files_of_prices(workspace, days),
        inputs=_before(workspace, days),
    )
