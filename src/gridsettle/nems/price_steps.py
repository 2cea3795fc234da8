"""The steps that take a day's prices to final: check, declare provisional, finalise."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from gridsettle.cycle.basis import Basis
from gridsettle.cycle.decisions import require_reason
from gridsettle.cycle.incidents import administered_days
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_PRICES, CLEAR, FINALISE_PRICES, PROVISIONALISE
from gridsettle.errors import RefusalError
from gridsettle.ledger.entry import Draft, Version
from gridsettle.nems import holds
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.rulebook.settlement import table_from
from gridsettle.settings import SETTINGS_FILE
from gridsettle.validation.nems import CLEARING_INPUTS
from gridsettle.words import count, day_name, first_few, period_names
from gridsettle.workspace import Workspace

FLAGS = "price_flags"


def price_basis(workspace: Workspace, day: date, proposed: Sequence[Version] = ()) -> Basis:
    """Price checks rest on prices and standing data alone, so they need not wait for metering."""
    return Basis(workspace, CHECK_PRICES, day, ["prices", "flags"], [FLAGS], proposed)


def flags_in(workspace: Workspace, basis: Basis, evaluation: Evaluation) -> pl.DataFrame | None:
    """The prices that look wrong. None if some are missing or impossible: `basis` has the reasons."""
    basis.hold_for(evaluation.findings("prices"))
    if not basis.problems:
        basis.hold_for(evaluation.findings("flags"))
        basis.gate(evaluation)
    if basis.problems:
        return None
    table = workspace.tables.definitions[FLAGS]
    return table_from(evaluation, table) if FLAGS in evaluation.rules.rules else table.empty()


def check_prices(workspace: Workspace, day: date) -> Draft | Outcome:
    """Check that prices are complete and possible, and flag those that look wrong."""
    basis = price_basis(workspace, day)
    if earlier := basis.already_tried():
        return Outcome.as_before(earlier)
    with basis.evaluation() as evaluation:
        if (flags := flags_in(workspace, basis, evaluation)) is None:
            return basis.draft(evaluation)
        return basis.draft(
            evaluation,
            once=f"{CHECK_PRICES}:{day}",
            outputs=workspace.tables.put_results(day, {FLAGS: flags}),
            details={"flagged": flags["period"].unique().sort().to_list()},
        )


def require_revisable(workspace: Workspace, day: date, periods: Sequence[int]) -> None:
    """Refuse a day that has no prices or final ones, and a period that it does not have."""
    if FLAGS not in workspace.tables.definitions or day in administered_days(workspace):
        raise RefusalError(
            f"The prices of {day_name(day)} are replaced with gridsettle administer restored."
        )
    if workspace.journal.latest(day, [FINALISE_PRICES]):
        raise RefusalError(
            f"The prices of {day_name(day)} are final. Final prices are never revised."
        )
    if not workspace.journal.versions(["market_prices"], [day]):
        raise RefusalError(f"{day_name(day)} has no prices yet.")
    cleared = workspace.journal.latest(day, [CLEAR])
    if (
        cleared
        and holds.was_cleared_here(workspace, day)
        and not holds.fixing_entry(workspace, day)
    ):
        newest = max(v.seq or 0 for v in workspace.tables.current(list(CLEARING_INPUTS), [day]))
        if newest > cleared.seq:
            raise RefusalError(
                f"{day_name(day)} has new inputs that are not yet cleared: gridsettle run."
            )
    last = workspace.calendar.periods_in(day)
    if beyond := [period for period in periods if not 1 <= period <= last]:
        raise RefusalError(f"{day_name(day)} has {last} periods, and no {period_names(beyond)}.")


def _declaration(workspace: Workspace, day: date, periods: list[int], reason: str) -> Draft:
    return Draft(
        step=PROVISIONALISE,
        trading_date=day,
        reason=reason,
        inputs=workspace.tables.current([FLAGS], [day]),
        settings={SETTINGS_FILE: workspace.store.put_file(workspace.settings_text)},
        details={"periods": periods},
    )


def declare_flagged(workspace: Workspace, day: date) -> Draft:
    """Declare provisional the periods that the price check flagged."""
    periods = holds.undeclared(workspace, day)
    flags = workspace.tables.read(FLAGS, [day]).filter(pl.col("period").is_in(periods))
    names = ", ".join(first_few(flags["facility"].unique().sort().to_list(), 5))
    reason = f"The price check flagged {count(flags.height, 'price')}, of {names}"
    draft = _declaration(workspace, day, periods, f"{reason.rstrip('.')}.")
    return draft.model_copy(update={"once": f"{PROVISIONALISE}:{day}"})


def provisionalise(
    workspace: Workspace, day: date, periods: list[int] | None, reason: str
) -> Draft:
    """Hold prices on the operator's own judgement. By default, the whole day's."""
    periods = periods or list(range(1, workspace.calendar.periods_in(day) + 1))
    require_revisable(workspace, day, periods)
    return _declaration(workspace, day, periods, require_reason(reason))


def finalise_prices(workspace: Workspace, day: date) -> Draft | Outcome:
    """Make checked prices final, unless a period is provisional or an incident is undecided."""
    problems = holds.reasons(workspace, day)
    last = workspace.journal.latest(day, [FINALISE_PRICES], done=False)
    if last and last.problems == problems:
        return Outcome.as_before(last)
    return Draft(
        step=FINALISE_PRICES,
        trading_date=day,
        outcome="held" if problems else "done",
        problems=problems,
        inputs=workspace.tables.current(workspace.tables.prices, [day]),
        settings={SETTINGS_FILE: workspace.store.put_file(workspace.settings_text)},
        once=None if problems else f"{FINALISE_PRICES}:{day}",
    )
