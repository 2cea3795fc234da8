"""Which days are in play, when one row with the wrong year must not make a year of days overdue."""

from collections.abc import Collection, Sequence
from datetime import date

from gridsettle.schedule.calendar import days_between

# Days with data that are further apart than this are in separate groups.
MOST_DAYS_APART = 14
# Between two groups that are both real, a gap up to this long is missing data, and is in play.
LONGEST_GAP_DAYS = 92


def groups_of(days: Collection[date], most_apart: int = MOST_DAYS_APART) -> list[list[date]]:
    groups: list[list[date]] = []
    for day in sorted(days):
        if groups and (day - groups[-1][-1]).days <= most_apart:
            groups[-1].append(day)
        else:
            groups.append([day])
    return groups


def real_days(
    groups: list[list[date]],
    begun: Collection[date],
    priced: Collection[date],
    metered: Collection[date],
) -> list[date]:
    """The days of each group that has had a step done, or has prices and more than one day's one table.

    If no group has, the largest is taken to be meant. Any other day is a stray.
    """

    def is_real(group: list[date]) -> bool:
        has_more = len(group) > 1 or group[0] in metered
        return any(day in begun or (day in priced and has_more) for day in group)

    return [
        day for group in list(filter(is_real, groups)) or [max(groups, key=len)] for day in group
    ]


def with_gaps(days: Collection[date]) -> list[date]:
    return [
        day
        for group in groups_of(days, LONGEST_GAP_DAYS)
        for day in days_between(group[0], group[-1])
    ]


def as_arguments(days: Sequence[date]) -> str:
    """As a command takes them: 2021-07-01..2021-07-03 2021-07-09."""
    runs = groups_of(days, 1)
    return " ".join(f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs)
