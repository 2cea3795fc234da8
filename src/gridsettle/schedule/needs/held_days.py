"""Needs of days that are held, are waiting for a run, or have a doubtful date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from gridsettle.acts import Act, act
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.proposals import MSP_FAILURE, RESETTLE
from gridsettle.ledger.steps import ADJUST, CHECK_INPUTS, FINALISE_PRICES, TITLES
from gridsettle.schedule.day_status import DayStatus
from gridsettle.schedule.due_days import NO_DATA, Scheduled, stray_days
from gridsettle.schedule.holds import Hold, side_steps
from gridsettle.schedule.need import WAITING, Need, day_page
from gridsettle.schedule.needs.metering import held_for_metering
from gridsettle.schedule.timetable import Timetable

STRAY = "Its data{} is far from the days in play, and is not settled."


def files_first(problems: Sequence[str], remedies: Sequence[Act]) -> list[str]:
    """Some problems, beginning with those that name a file to withdraw, which say the most."""
    names = tuple(f"{remedy.about}, line " for remedy in remedies if remedy.name == "withdraw")
    return sorted(problems, key=lambda text: not text.startswith(names))


def _acts(workspace: Scheduled, day: DayStatus, step: str, hold: Hold | None) -> list[Act]:
    """The likeliest first. A withdrawal is not offered for data that is only missing."""
    if not hold:
        return [act("upload"), *workspace.timetable.remedies(step, day.trading_date, ())]
    entry = hold.entry
    failed = [name for name, found in entry.validation.get("checks", {}).items() if found]
    others = {*failed} - {*workspace.timetable.metering_checks}
    is_only_missing = bool(failed) and all(name.startswith("missing_") for name in others)
    given = [remedy for remedy in entry.remedies if remedy.name != "approve"]
    usual = [
        act("upload"),
        *workspace.timetable.remedies(step, day.trading_date, failed),
        # A correction that was rejected is not asked for again, so this is the way to let it through.
        *[act("resettle", days=day.trading_date)] * (step == ADJUST and bool(hold.rejected)),
        *[act("withdraw")] * (entry.outcome == "held" and not is_only_missing),
    ]
    acts = given + [each for each in usual if all(each.name != other.name for other in given)]
    is_worth_a_run = hold.data_since or entry.outcome != "held"
    return [act("run"), *acts] if is_worth_a_run else acts + [act("run")] * (not is_only_missing)


def _held(workspace: Scheduled, day: DayStatus, step: str, hold: Hold | None) -> Need:
    when, is_beside = day.trading_date, step in side_steps(workspace.timetable)
    what = TITLES[day.next_step or step if step == CHECK_INPUTS else step]
    has_failed = hold and hold.entry.outcome != "held"
    cause = files_first(hold.problems, hold.entry.remedies) if hold else [NO_DATA]
    rejected = hold.rejected if hold and not hold.data_since else None
    return Need(
        key=f"held:{when}" + f":{step}" * is_beside,
        title=f"The {what} {'failed' if has_failed else 'are held' if what.endswith('s') else 'is held'}",
        days=[when],
        cause=["Data has come since the last try."] * bool(hold and hold.data_since) + cause,
        acts=_acts(workspace, day, step, hold),
        page=day_page(when),
        money=rejected.proposal.money_at_stake if rejected else None,
        deadline=None if is_beside or day.deferred else day.deadline,
        alike="",
    )


def _answered_steps(timetable: Timetable, day: date, incidents: Sequence[Incident]) -> set[str]:
    """The steps of a day whose hold an open incident would end.

    Administered prices answer a day that has none, and a resettlement includes a held correction.
    """
    kinds = {incident.kind for incident in incidents if day in incident_days(incident.proposal)}
    steps = {ADJUST} if RESETTLE in kinds else set()
    if MSP_FAILURE in kinds:
        steps |= {*timetable.early_stages, next(iter(timetable.stages))}
    return steps


def _of_day(
    workspace: Scheduled, day: DayStatus, incidents: Sequence[Incident], as_of: datetime
) -> Iterator[Need]:
    timetable, when = workspace.timetable, day.trading_date
    stops: list[tuple[str, Hold | None]] = [(h.entry.step, h) for h in day.holds if not h.awaiting]
    if day.next_step and day.blockers == [NO_DATA]:
        stops.append((day.next_step, None))
    answered = _answered_steps(timetable, when, incidents)
    for step, hold in (stop for stop in stops if stop[0] not in answered):
        need = _held(workspace, day, step, hold)
        if shown := held_for_metering(workspace, need, hold, incidents, as_of) if hold else need:
            yield shown
    if day.stage == "provisional":
        for need in timetable.holds.provisional_needs(workspace.journal, when):
            yield replace(need, deadline=_prices_due(workspace, day))
    if (day.overdue or day.data_since) and not day.blockers:
        due = (
            f"The {TITLES[day.next_step]} is due."
            if day.next_step
            else "Corrected metering has come."
        )
        title = "Work is waiting for a run"
        yield Need(
            f"{WAITING}:{when}",
            title,
            [when],
            [due],
            [act("run")],
            day_page(when),
            deadline=day.deadline,
            alike="",
        )


def _prices_due(workspace: Scheduled, day: DayStatus) -> datetime | None:
    """When the day's prices must be final, even if they are held before their check."""
    due = workspace.timetable.milestone(
        FINALISE_PRICES, day.trading_date, workspace.calendar, workspace.settings
    )
    return due.deadline


def day_needs(
    workspace: Scheduled, days: Sequence[DayStatus], incidents: Sequence[Incident], as_of: datetime
) -> Iterator[Need]:
    """`incidents` are the open ones. What waits only for one of them is that incident's item."""
    for day in days:
        if day.blockers or day.overdue or day.data_since:
            yield from _of_day(workspace, day, incidents, as_of)


def stray_needs(workspace: Scheduled, as_of: datetime) -> Iterator[Need]:
    for day, seq in stray_days(workspace, as_of).items():
        file = workspace.journal.entry(seq).file
        yield Need(
            key=f"stray:{day}",
            title="Data has a doubtful date",
            days=[day],
            cause=[STRAY.format(f", from {file}," * bool(file))],
            acts=[act("withdraw", file or "", file=file and seq), act("upload")],
            page="/files",
            alike="",
            basis=str(seq),
        )
