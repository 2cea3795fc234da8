"""One thing that needs a person."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from gridsettle.acts import Act, act, distinct
from gridsettle.formatting import day_name, day_runs, folded
from gridsettle.schedule.calendar import parse_days
from gridsettle.schedule.stray_dates import as_arguments

# The kind of item that the next scheduled run ends by itself.
WAITING = "waiting"


@dataclass(frozen=True)
class Need:
    """An item of the list of needs. Its `key` is the same for as long as its cause lasts.

    `money` is None where it is not known, and `page` is the console's page that says more.
    """

    key: str
    title: str
    days: Sequence[date]
    cause: Sequence[str]
    acts: Sequence[Act]
    page: str
    money: Decimal | None = None
    deadline: datetime | None = None
    participant: str | None = None
    """The one whose own item it is, and who may see it too."""
    alike: str | None = None
    """Items with the same title and the same value of this are shown as one."""
    basis: str | None = None
    """If it can be set aside: the facts that it rests on. It comes back if they change."""

    @property
    def kind(self) -> str:
        return self.key.partition(":")[0]

    @property
    def heading(self) -> str:
        return f"{self.title}: {day_runs(self.days)}" if self.days else self.title

    @property
    def all_acts(self) -> list[Act]:
        return [*self.acts, *[act("set-aside", keys=self.key)] * (self.basis is not None)]

    def as_json(self) -> dict[str, object]:
        names = ("key", "kind", "title", "days", "cause", "money", "deadline", "page")
        return {name: getattr(self, name) for name in names} | {"acts": self.all_acts}


def day_page(day: date) -> str:
    return f"/days/{day}"


def _with_spans(each: Act) -> Act:
    if "days" not in each.values:
        return each
    return replace(
        each, values=each.values | {"days": as_arguments(parse_days(each.values["days"].split()))}
    )


def _as_one(items: Sequence[Need]) -> Need:
    first, days = items[0], dict[str, list[date]]()
    if len(items) == 1:
        return replace(first, acts=first.all_acts, basis=None)
    for item in items:
        for text in folded(item.cause):
            days.setdefault(text, []).extend(item.days)
    every_day = sorted({day for item in items for day in item.days})
    # A form for a single day is offered for the first, and then for the next.
    acts = distinct(
        each
        for item in items
        for each in item.all_acts
        if item is first or "day" not in each.values
    )
    amounts = [item.money for item in items if item.money is not None]
    return replace(
        first,
        days=every_day,
        cause=[
            text if {*when} == {*every_day} else f"{day_runs(when)}: {text}"
            for text, when in days.items()
        ],
        acts=[
            replace(each, about=f"for {day_name(first.days[0])}")
            if "day" in each.values
            else _with_spans(each)
            for each in acts
        ],
        money=sum(amounts, Decimal()) if len(amounts) == len(items) else None,
        basis=None,
    )


def for_reading(needs: Iterable[Need]) -> list[Need]:
    """The list with items that are alike shown as one, so that a backlog does not bury the rest."""
    groups: dict[object, list[Need]] = {}
    for need in needs:
        alike = need.key if need.alike is None else (need.kind, need.title, need.alike)
        groups.setdefault(alike, []).append(need)
    return list(map(_as_one, groups.values()))
