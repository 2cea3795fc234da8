"""Singapore's cycle: its steps, their times, and what it adds to the shared ones."""

from collections.abc import Iterator
from datetime import date, time
from typing import TYPE_CHECKING, ClassVar

from gridsettle.calendar import DAY, Calendar
from gridsettle.cycle.cycles import Cycle, Day
from gridsettle.cycle.incidents import ASSESSMENT
from gridsettle.cycle.timetable import (
    ADJUST,
    CHECK_INPUTS,
    CHECK_PRICES,
    CLEAR,
    FINAL,
    FINALISE_PRICES,
    FIRST_STAGE,
    PRELIMINARY,
    PROVISIONALISE,
    REPRICED,
    Milestone,
)
from gridsettle.ledger.entry import Entry
from gridsettle.nems import holds
from gridsettle.settings import Settings
from gridsettle.workspace import Workspace

if TYPE_CHECKING:
    from gridsettle.cycle.administration import Substitute
    from gridsettle.cycle.intake import Admission
    from gridsettle.cycle.notices import Page
    from gridsettle.ledger.entry import Version
    from gridsettle.reports.statement import Run

# The tables whose late changes are settled as metering errors.
METERING = ("injections", "withdrawals", "meter_reads")


class NemsCycle(Cycle):
    stages: ClassVar = {
        CHECK_PRICES: "provisional",
        FINALISE_PRICES: "prices_final",
        PRELIMINARY: "preliminary",
        FINAL: "final",
    }
    early_stages: ClassVar = {CLEAR: "cleared", PROVISIONALISE: "provisional"}
    other_steps = (ADJUST,)
    idle_tables = ("regulation_samples",)
    price_statuses: ClassVar = {FIRST_STAGE: None, "cleared": None, "provisional": "provisional"}
    runs = (PRELIMINARY, FINAL, REPRICED)
    paying_runs = (FINAL, REPRICED)
    agenda = (
        ("clear_market", [CLEAR]),
        ("check_prices", [CHECK_PRICES, PROVISIONALISE]),
        ("finalise_prices", [FINALISE_PRICES]),
        ("reprice", [REPRICED]),
        ("adjust_metering", [ADJUST]),
        ("preliminary_run", [PRELIMINARY]),
        ("final_run", [FINAL]),
        ("check_inputs", [CHECK_INPUTS]),
    )
    after_approval = (CHECK_PRICES, PROVISIONALISE, FINALISE_PRICES)
    holders = ("accounts", "participant")
    headline_price: ClassVar = ("market_prices", "usep", dict[str, str]())

    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        timing = settings.calendar
        if step == CHECK_PRICES and settings.role == "operator":
            moment = calendar.at(day + DAY * timing.price_check_days, timing.price_check_time)
            return Milestone(step, moment, moment)
        # A participant cannot tell whether published prices are provisional, so it checks them on
        # the last day on which the operator may revise them.
        business_days = {
            CHECK_PRICES: timing.final_prices_business_days,
            FINALISE_PRICES: timing.final_prices_business_days,
            PRELIMINARY: timing.preliminary_business_days,
            FINAL: timing.final_business_days,
        }
        due = calendar.business_days_after(day, business_days[step])
        if step == FINALISE_PRICES:
            # Prices that have been checked become final as soon as nothing holds them.
            return Milestone(step, calendar.at(date(1970, 1, 2), time.min), calendar.end_of(due))
        return Milestone.during(step, due, calendar)

    def payment_day(self, day: date, calendar: Calendar, settings: Settings) -> date:
        return calendar.roll_forward(day + DAY * settings.calendar.payment_days)

    def due(self, workspace: Workspace, step: str, days: list[Day]) -> list[Day] | None:
        if step == CLEAR:
            return _to_clear(workspace, days)
        if step == CHECK_PRICES:
            # A day that could not be cleared has its own reason for waiting.
            waiting = _to_clear(workspace, days)
            return [d for d in days if d not in waiting or _was_cleared(workspace, d.trading_date)]
        if step == PROVISIONALISE:
            checked = (d for d in days if CHECK_PRICES in d.done and FINALISE_PRICES not in d.done)
            return [day for day in checked if holds.undeclared(workspace, day.trading_date)]
        if step == ADJUST:
            metered = workspace.journal.last_changes(names=METERING)
            final = (day for day in days if FINAL in day.done)
            return [
                d
                for d in final
                if metered.get(d.trading_date, 0) > d.done.get(ADJUST, d.done[FINAL])
            ]
        return None

    def blockers(self, workspace: Workspace, day: Day) -> list[str] | None:
        return (
            holds.reasons(workspace, day.trading_date) or None
            if day.stage == "provisional"
            else None
        )

    def admit(self, workspace: Workspace, admission: "Admission") -> None:
        from gridsettle.nems.locks import admit

        admit(workspace, admission)

    def substitute(
        self, workspace: Workspace, day: date, previous: date | None, option: int
    ) -> "Substitute":
        from gridsettle.nems.fallback import substitute

        return substitute(workspace, day, previous, option)

    def restored(
        self, workspace: Workspace, day: date, received: "list[Version]"
    ) -> "tuple[list[Version], dict[str, object]]":
        from gridsettle.nems.fallback import restored

        return restored(workspace, day, received)

    def doubts(self, workspace: Workspace, day: date, proposed: "list[Version]") -> list[str]:
        from gridsettle.nems.fallback import doubts

        return doubts(workspace, day, proposed)

    def replay(self, workspace: Workspace, entry: Entry) -> list[str] | None:
        if entry.details.get("kind") == ASSESSMENT and entry.inputs:
            from gridsettle.nems import assessment

            return assessment.replay(workspace, entry)
        if entry.step != CLEAR and not entry.details.get("cleared_from"):
            return None
        from gridsettle.nems.proving import replay

        return replay(workspace, entry)

    def pages(self, workspace: Workspace) -> "list[Page]":
        from gridsettle.nems.notices import pages

        return pages(workspace)

    def run_files(self, workspace: Workspace, run: "Run") -> Iterator[tuple[str, bytes]]:
        from gridsettle.nems.notices import run_files

        return run_files(workspace, run)


def _to_clear(workspace: Workspace, days: list[Day]) -> list[Day]:
    """Days that have offers, no imported prices, and nothing yet that fixes their prices."""
    unchecked = [day.trading_date for day in days if CHECK_PRICES not in day.done]
    offered = {v.trading_date for v in workspace.journal.versions(["energy_offers"], unchecked)}
    return [
        day
        for day in days
        if day.trading_date in offered
        and not holds.has_imported_prices(workspace, day.trading_date)
        and not holds.fixing_entry(workspace, day.trading_date)
    ]


def _was_cleared(workspace: Workspace, day: date) -> bool:
    last = workspace.journal.latest(day, [CLEAR], done=False)
    return last is not None and last.outcome == "done"


CYCLE = NemsCycle()
