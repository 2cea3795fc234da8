"""When an item is news, and the message that tells of it."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from gridsettle.alerts.outbox import Told
from gridsettle.formatting import count, first_few, folded, money, time_left, time_name
from gridsettle.schedule.need import WAITING, Need, for_reading

NEW, NEAR, OVERDUE = 0, 1, 2
NEAR_WITHIN = timedelta(hours=24)
# Work that the schedule should do needs a person only once it is this late.
SCHEDULE_GRACE = timedelta(hours=1)
ITEMS_TOLD, CAUSES_TOLD = 20, 4
_WORDS = {NEW: "", NEAR: "Due soon. ", OVERDUE: "Overdue. "}


def stage_of(need: Need, as_of: datetime) -> int:
    if need.deadline is None or need.deadline - as_of > NEAR_WITHIN:
        return NEW
    return NEAR if need.deadline > as_of else OVERDUE


def is_news(need: Need, told: Mapping[str, Told], as_of: datetime) -> bool:
    """An item is told when it appears, as its deadline nears and when it is overdue: once at each."""
    if need.kind == WAITING and not (need.deadline and as_of - need.deadline >= SCHEDULE_GRACE):
        return False
    last = told.get(need.key)
    if not last or (need.deadline and need.deadline != last.deadline):
        return True
    return stage_of(need, as_of) > last.stage


def _paragraph(need: Need, as_of: datetime, currency: str, console: str) -> str:
    lines = [
        _WORDS[stage_of(need, as_of)] + need.heading,
        *first_few(folded(need.cause), CAUSES_TOLD),
    ]
    if need.money is not None:
        lines.append(f"At stake: {currency} {money(need.money)}.")
    if need.deadline:
        lines.append(f"Deadline: {time_name(need.deadline)} ({time_left(need.deadline, as_of)}).")
    lines.append(f"What can end it: {', '.join(each.title for each in need.acts)}.")
    return "\n".join([*lines, f"{console}{need.page}"])


def message(
    news: Sequence[Need], as_of: datetime, sender: str, currency: str, console: str
) -> tuple[str, str]:
    """The title and text of one message for all that is news."""
    items = for_reading(news)
    first = _WORDS[stage_of(items[0], as_of)] + items[0].heading
    title = f"{sender}: {first}" + f", and {count(len(items) - 1, 'other item')}" * (len(items) > 1)
    paragraphs = first_few(
        [_paragraph(need, as_of, currency, console) for need in items], ITEMS_TOLD
    )
    ending = f"As of {time_name(as_of)} {as_of.tzinfo}. The whole list is at {console}/"
    return " ".join(title.split())[:200], "\n\n".join([*paragraphs, ending])
