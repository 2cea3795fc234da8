"""The SEM's cycle: its steps and their times."""

from datetime import date
from typing import TYPE_CHECKING, ClassVar

from dateutil.relativedelta import relativedelta

from gridsettle.calendar import Calendar
from gridsettle.cycle.cycles import Cycle
from gridsettle.cycle.timetable import (
    CHECK_INPUTS,
    CHECK_SCHEDULE,
    FIRST_STAGE,
    INITIAL,
    M4,
    M13,
    REPRICED,
    Milestone,
)
from gridsettle.settings import Settings
from gridsettle.workspace import Workspace

if TYPE_CHECKING:
    from gridsettle.cycle.administration import Substitute
    from gridsettle.cycle.intake import Admission


class SemCycle(Cycle):
    stages: ClassVar = {CHECK_SCHEDULE: "scheduled", INITIAL: "initial", M4: "m4", M13: "m13"}
    price_statuses: ClassVar = {FIRST_STAGE: None}
    runs = paying_runs = (INITIAL, REPRICED, M4, M13)
    agenda = (
        ("check_schedule", [CHECK_SCHEDULE]),
        ("initial_run", [INITIAL]),
        ("reprice", [REPRICED]),
        ("resettle", [M4, M13]),
        ("check_inputs", [CHECK_INPUTS]),
    )
    after_approval = (CHECK_SCHEDULE,)
    holders = ("units", "account")
    headline_price: ClassVar = ("system_prices", "smp", {"run_type": "EP2"})

    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        timing = settings.calendar
        if step == CHECK_SCHEDULE:
            moment = calendar.at(day, timing.schedule_check_time)
            return Milestone(step, moment, moment)
        if step == INITIAL:
            due = calendar.business_days_after(day, timing.initial_business_days)
        else:
            due = calendar.roll_forward(day + relativedelta(months={M4: 4, M13: 13}[step]))
        return Milestone.during(step, due, calendar)

    def admit(self, workspace: Workspace, admission: "Admission") -> None:
        from gridsettle.sem.schedule import admit

        admit(workspace, admission)

    def substitute(
        self, workspace: Workspace, day: date, previous: date | None, option: int
    ) -> "Substitute":
        from gridsettle.sem.msp_failure import substitute

        return substitute(workspace, day, previous, option)


CYCLE = SemCycle()
