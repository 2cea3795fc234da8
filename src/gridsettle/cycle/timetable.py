"""The steps that every trading day goes through, and when."""

from dataclasses import dataclass
from datetime import date, datetime, time

from gridsettle.calendar import DAY, Calendar
from gridsettle.settings import Settings

INGEST = "ingest"
CLEAR = "clear"
CHECK_PRICES = "check-prices"
PROVISIONALISE = "provisionalise"
FINALISE_PRICES = "finalise-prices"
CHECK_INPUTS = "check-inputs"
PRELIMINARY = "preliminary"
FINAL = "final"
ADJUST = "adjust"

# Steps that are not of one trading day.
OPEN_INCIDENT = "open-incident"
APPROVE = "approve"
REJECT = "reject"
NOTICES = "notices"

RUNS = (PRELIMINARY, FINAL)

# The steps that move a day on, in order, and the stage that each leaves it in.
STAGES = {
    CHECK_PRICES: "provisional",
    FINALISE_PRICES: "prices_final",
    PRELIMINARY: "preliminary",
    FINAL: "final",
}
FIRST_STAGE = "open"


def statements_step(run: str) -> str:
    """The step that writes a run's statements."""
    return f"{run}-statements"


DAY_STEPS = (CLEAR, *STAGES, PROVISIONALISE, CHECK_INPUTS, ADJUST, *map(statements_step, RUNS))


@dataclass(frozen=True)
class Milestone:
    """A step may be taken from `opens`, and is overdue from `deadline`."""

    step: str
    opens: datetime
    deadline: datetime


def milestone(step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
    """When a step falls for a trading day."""
    timing = settings.calendar
    if step == CHECK_PRICES and settings.role == "operator":
        moment = calendar.at(day + DAY * timing.price_check_days, timing.price_check_time)
        return Milestone(step, moment, moment)
    # A participant cannot tell whether published prices are provisional, so it waits until the
    # last day on which the operator may revise them.
    business_days = {
        CHECK_PRICES: timing.final_prices_business_days,
        FINALISE_PRICES: timing.final_prices_business_days,
        PRELIMINARY: timing.preliminary_business_days,
        FINAL: timing.final_business_days,
    }
    due = calendar.business_days_after(day, business_days[step])
    # Prices that have been checked become final as soon as nothing holds them.
    opens = calendar.at(date(1970, 1, 1) if step == FINALISE_PRICES else due, time.min)
    return Milestone(step, opens, calendar.end_of(due))


def adjustment_cut_off(day: date, calendar: Calendar, settings: Settings) -> datetime:
    """After this, corrected metering is kept but not settled."""
    return calendar.end_of(
        calendar.business_days_after(day, settings.calendar.adjustment_business_days)
    )


def payment_day(day: date, calendar: Calendar, settings: Settings) -> date:
    """When a trading day's money is due."""
    return calendar.roll_forward(day + DAY * settings.calendar.payment_days)
