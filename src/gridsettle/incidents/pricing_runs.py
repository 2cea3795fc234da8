"""Which of a day's pricing runs are whole, and which are to be administered (SEM-09-100a, A.4)."""

from collections.abc import Sequence
from datetime import date, datetime

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, quoted, time_name
from gridsettle.ledger.administered import EX_ANTE, EX_POST, days_with_administered
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import CHECK_EX_ANTE, OPEN_INCIDENT
from gridsettle.schedule.calendar import DAY
from gridsettle.settlement.day_results import compute_day, run_suites
from gridsettle.settlement.inputs import StepInputs
from gridsettle.workspace.full import Workspace

BOTH = "both"
_CHOICES = {EX_ANTE: [EX_ANTE], EX_POST: [EX_POST], BOTH: [EX_ANTE, EX_POST]}


def has_two_runs(workspace: Workspace) -> bool:
    """Whether the market prices a day ahead, as well as afterwards."""
    return CHECK_EX_ANTE in workspace.timetable.early_stages


def runs_named(workspace: Workspace, choice: str | None) -> list[str]:
    """The runs that a user's `--run` stands for. There are none if it was not given."""
    if choice is None:
        return []
    if not has_two_runs(workspace):
        raise RefusalError(
            f"The {workspace.market.title} has no EA and EP2 runs to choose from. Leave out --run."
        )
    if choice not in _CHOICES:
        raise RefusalError(f"{quoted(choice)} is not a run. Give EA, EP2 or both.")
    return _CHOICES[choice]


def gaps_in(
    workspace: Workspace,
    day: date,
    laid_over: Sequence[Version] = (),
    *,
    gate: bool = False,
    run: str = EX_POST,
) -> list[str]:
    """Why the prices and schedules of a run, by default the one that is settled, are not whole."""
    stages = ["ex_ante" if run == EX_ANTE else "prices"]
    inputs = StepInputs(workspace, OPEN_INCIDENT, day, stages, (), laid_over)
    return first_few(list(run_suites(compute_day(inputs, stages, summaries=gate)).problems), 3)


def unfit_to_copy(workspace: Workspace, day: date, run: str) -> str | None:
    """Why a day's run cannot stand in for another day's. None if it can."""
    if day in days_with_administered(workspace.journal, run):
        return "it is itself administered."
    gaps = gaps_in(workspace, day, run=run)
    return f"it is incomplete. {' '.join(gaps)}" if gaps else None


def has_ended(workspace: Workspace, day: date, as_of: datetime) -> bool:
    """Whether a trading day is over, so that its EP2 run can be due."""
    return workspace.calendar.trading_day(as_of) > day


def leading_run(workspace: Workspace, day: date, as_of: datetime) -> str:
    """The run that a previous day must have: EA if that alone can be lacking, and otherwise EP2."""
    is_early = has_two_runs(workspace) and not has_ended(workspace, day, as_of)
    return EX_ANTE if is_early and gaps_in(workspace, day, run=EX_ANTE) else EX_POST


def runs_to_administer(
    workspace: Workspace, day: date, previous: date | None, named: list[str], as_of: datetime
) -> tuple[list[str], list[str]]:
    """The runs to make for a day that has no valid EP2 run, and any warnings.

    Unless some are `named`, they are those that are lacking and can be due.
    """
    lacks_ex_ante = bool(gaps_in(workspace, day, run=EX_ANTE))
    ended = has_ended(workspace, day, as_of)
    ends = time_name(workspace.calendar.period_start(day + DAY, 1))
    runs = named or [EX_ANTE] * lacks_ex_ante + [EX_POST] * ended
    if not lacks_ex_ante and (EX_ANTE in runs or not runs):
        administered = day in days_with_administered(workspace.journal, EX_ANTE)
        has = "already has an administered EA run" if administered else "has a whole EA run"
        early = "" if ended else f", and its EP2 run cannot be due before {ends}"
        raise RefusalError(
            f"{day_name(day)} {has}{early}. To administer the EP2 run alone, give --run EP2."
        )
    warnings = []
    if EX_POST in runs and not ended:
        warnings.append(
            f"The day does not end until {ends}, so its real EP2 run may yet come in time."
        )
    if not named and len(runs) > 1 and previous and unfit_to_copy(workspace, previous, EX_ANTE):
        runs = [EX_POST]
        warnings.append(f"No EA run is made, since {day_name(previous)} has no whole, real one.")
    return runs, warnings
