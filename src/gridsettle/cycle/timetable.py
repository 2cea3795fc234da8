"""The names of the steps, as the journal has them."""

from dataclasses import dataclass
from datetime import date, datetime, time

from gridsettle.calendar import Calendar

# Steps of any market.
INGEST = "ingest"
OPEN_INCIDENT = "open-incident"
APPROVE = "approve"
REJECT = "reject"
NOTICES = "notices"
CHECK_INPUTS = "check-inputs"
REPRICED = "repriced"
ADJUST = "adjust"

# NEMS.
CLEAR = "clear"
CHECK_PRICES = "check-prices"
PROVISIONALISE = "provisionalise"
FINALISE_PRICES = "finalise-prices"
PRELIMINARY = "preliminary"
FINAL = "final"

# SEM.
CHECK_SCHEDULE = "check-schedule"
INITIAL = "initial"
M4 = "m4"
M13 = "m13"

FIRST_STAGE = "open"


def statements_step(run: str) -> str:
    """The step that writes a run's statements."""
    return f"{run}-statements"


@dataclass(frozen=True)
class Milestone:
    """A step may be taken from `opens`, and is overdue from `deadline`."""

    step: str
    opens: datetime
    deadline: datetime

    @classmethod
    def during(cls, step: str, day: date, calendar: Calendar) -> "Milestone":
        return cls(step, calendar.at(day, time.min), calendar.end_of(day))
