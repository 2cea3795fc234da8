"""What a command would print as a warning, as a function says it: with Python's own warnings."""

import inspect
import warnings
from collections.abc import Iterable
from datetime import date

from gridsettle.formatting import count, day_name, day_runs, first_few
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import LAPSE
from gridsettle.operations.status import Status


def warn_caller(texts: Iterable[str]) -> None:
    """Give each warning at the line of the user's own that called us."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gridsettle."):
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, stacklevel=level)


def cautions_in(outcomes: Iterable[Outcome]) -> list[str]:
    """What some outcomes say that an id or a path cannot."""
    texts = []
    for outcome in outcomes:
        day = outcome.trading_date
        about = outcome.file or (day and day_name(day))
        said = (*outcome.problems, *outcome.warnings)
        texts += [f"{about}: {text}" if about else text for text in said]
        if outcome.step == LAPSE:
            texts.append(f"{outcome.incident} has lapsed, and changes nothing.")
        elif outcome.incident and outcome.result == "unchanged":
            texts.append(f"{outcome.incident} is already open, and proposes the same.")
    return first_few(texts)


def unsettled(days: Iterable[date]) -> list[str]:
    """What a dry run says of the days that its money leaves out."""
    listed = day_runs(days)
    return [f"No money is given for days that could not be settled: {listed}."] * bool(listed)


def beyond_the_days(found: Status) -> list[str]:
    """What `status` says that is in no day's row."""
    texts = list(map(str, found.undelivered))
    if headings := first_few([need.heading for need in found.needs], 3):
        things = count(len(found.needs), "thing needs", "things need")
        texts.append(f"{things} a person, as gridsettle.needs lists: {'; '.join(headings)}")
    return texts
