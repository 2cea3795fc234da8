"""The steps that take a day's prices to final: check, declare provisional, finalise."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from gridsettle.acts import act
from gridsettle.errors import RefusalError
from gridsettle.formatting import count, day_name, first_few, period_names
from gridsettle.incidents.decisions import require_reason
from gridsettle.ledger.details import PriceCheck, Provisional
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import administered_days
from gridsettle.ledger.layers import Version
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_PRICES, CLEAR, FINALISE_PRICES, PROVISIONALISE
from gridsettle.markets.nems import holds
from gridsettle.markets.nems.cap_check import cap_doubts
from gridsettle.settlement.day_results import DayResult, compute_day, run_suites
from gridsettle.settlement.inputs import StepInputs
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.workspace.full import Workspace

FLAGS = "price_flags"


def price_inputs(workspace: Workspace, day: date, proposed: Sequence[Version] = ()) -> StepInputs:
    """Price checks rest on prices and standing data alone, so they need not wait for metering."""
    return StepInputs(workspace, CHECK_PRICES, day, ["prices", "flags"], [FLAGS], proposed)


def flags_of(result: DayResult) -> pl.DataFrame:
    """The prices that look wrong. A participant's rules flag none."""
    empty = result.inputs.workspace.market.tables[FLAGS].empty()
    return result.table(FLAGS) if FLAGS in result.tables else empty


def checked_prices(result: DayResult) -> Draft:
    """The entry of a price check that nothing holds."""
    workspace, day, flags = result.inputs.workspace, result.inputs.day, flags_of(result)
    return result.noting(warnings=cap_doubts(workspace, day)).draft(
        once=f"{CHECK_PRICES}:{day}",
        outputs=workspace.tables.put_results(day, {FLAGS: flags}),
        details=PriceCheck(flagged=flags["period"].unique().sort().to_list()),
    )


def check_proposed(workspace: Workspace, day: date, proposed: Sequence[Version]) -> DayResult:
    """The whole check, of prices that are only proposed."""
    inputs = price_inputs(workspace, day, proposed)
    return run_suites(compute_day(inputs, ["prices"], ["flags"], results=True, summaries=True))


def require_revisable(
    workspace: Workspace, day: date, periods: Sequence[int], *, even_if_administered: bool = False
) -> None:
    """Refuse a day that has no prices or final ones, and a period that it does not have."""
    is_administered = not even_if_administered and day in administered_days(workspace.journal)
    if FLAGS not in workspace.tables.definitions or is_administered:
        raise RefusalError(
            f"The prices of {day_name(day)} can be replaced only by restoring the real ones."
        ).with_remedies(act("restored", day=day))
    if workspace.journal.latest(day, [FINALISE_PRICES]):
        raise RefusalError(
            f"The prices of {day_name(day)} are final. Final prices are never revised."
        )
    if not workspace.journal.versions(["market_prices"], [day]):
        raise RefusalError(f"{day_name(day)} has no prices yet.")
    cleared = workspace.journal.latest(day, [CLEAR])
    if (
        cleared
        and holds.was_cleared_here(workspace.journal, day)
        and not holds.fixing_entry(workspace.journal, day)
    ):
        newest = max(v.seq or 0 for v in workspace.tables.current(list(CLEARING_INPUTS), [day]))
        if newest > cleared.seq:
            raise RefusalError(
                f"{day_name(day)} has new inputs that are not yet cleared."
            ).with_remedies(act("run"))
    last = workspace.calendar.periods_in(day)
    if beyond := [period for period in periods if not 1 <= period <= last]:
        raise RefusalError(f"{day_name(day)} has {last} periods, and no {period_names(beyond)}.")


def _declaration(workspace: Workspace, day: date, periods: list[int], reason: str) -> Draft:
    return Draft(
        step=PROVISIONALISE,
        trading_date=day,
        reason=reason,
        inputs=workspace.tables.current([FLAGS], [day]),
        settings=workspace.stored_settings(),
        details=Provisional(
            periods=periods,
            dates=workspace.timetable.dates(day, workspace.calendar, workspace.settings),
        ),
        warnings=workspace.timetable.doubts(day, workspace.calendar, workspace.settings),
    )


def declare_flagged(workspace: Workspace, day: date) -> Draft:
    """Declare provisional the periods that the price check flagged."""
    periods = holds.undeclared(workspace.journal, day)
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
    problems = holds.reasons(workspace.journal, day)
    last = workspace.journal.latest(day, [FINALISE_PRICES], done=False)
    if last and last.problems == problems:
        return Outcome.as_before(last)
    return Draft(
        step=FINALISE_PRICES,
        trading_date=day,
        outcome="held" if problems else "done",
        problems=problems,
        inputs=workspace.tables.current(workspace.tables.prices, [day]),
        settings=workspace.stored_settings(),
        once=None if problems else f"{FINALISE_PRICES}:{day}",
    )
