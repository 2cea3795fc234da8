"""Which columns place a meter file's readings, by their cells."""

from itertools import pairwise, permutations

from gridsettle.readers.likeliest.cells import DAY, Cells
from gridsettle.readers.meters.sheet import narrowed

Roles = dict[int, str]

_LENGTHS = (5, 10, 15, 30, 60)


def step_of(cells: Cells, place: int) -> int | None:
    """The usual number of minutes from one time to the next."""
    steps = cells.minutes(place).drop_nulls().unique().sort().diff().drop_nulls()
    return min(steps.mode().to_list(), default=None)


def _is_end_of(cells: Cells, start: int, end: int) -> bool:
    """Whether one column is an interval later than another. It may name the interval's last minute."""
    apart = ((cells.minutes(end) - cells.minutes(start)) % DAY).drop_nulls().mode().to_list()
    step = step_of(cells, start)
    return any(n + (n % 5 == 4) == step or (not step and n in _LENGTHS) for n in apart)


def _counter(cells: Cells, place: int) -> str | None:
    """The role of a column that counts through each day: "hour" or "period"."""
    numbers = [
        int(number) for number in cells.numbers(place).drop_nulls().unique(maintain_order=True)
    ]
    if len(numbers) < (3 if 1 in numbers else 12) or max(numbers) > 300:
        return None
    if sum(abs(b - a) != 1 for a, b in pairwise(numbers)) > len(numbers) // 10:
        return None
    return "hour" if max(numbers) in (23, 24, 25) or min(numbers) == 0 else "period"


def _within_days(cells: Cells, places: list[int]) -> list[Roles]:
    """A start with its end, or else each column whose times are on a grid."""
    places = narrowed(
        places,
        lambda place: cells.distinct(place) > 1,
        lambda place: step_of(cells, place) in _LENGTHS,
    )
    pairs = [{a: "time", b: "end"} for a, b in permutations(places, 2) if _is_end_of(cells, a, b)]
    return pairs or [{place: "time"} for place in places]


def timings_of(cells: Cells) -> list[Roles]:
    """Every way that the columns could tell each reading's time."""
    dates = narrowed(cells.having("date"), lambda place: cells.distinct(place) > 1)
    clocks = [place for place in cells.having("clock") if cells.distinct(place) > 1]
    stamps = [place for place in cells.having("stamp") if cells.distinct(place) > 1]
    if cells.is_wide:
        return [{place: "date"} for place in dates or cells.having("stamp")]
    if clocks and (every_date := cells.having("date")):
        found = []
        for way in _within_days(cells, clocks):
            # Where the end has a date too, the start's is the one that stands nearest before it.
            before = [place for place in every_date if place < next(iter(way))]
            own = before[-1:] if len(way) > 1 and len(every_date) == 2 else []
            found += [{day: "date"} | way for day in own or dates]
        return found
    if stamps:
        return _within_days(cells, stamps)
    counters = {place: role for place in cells.having("whole") if (role := _counter(cells, place))}
    if dates and counters:
        # A row's number counts too, but does not begin again, and usually comes first.
        place = min(reversed(counters), key=cells.distinct)
        return [{day: "date", place: counters[place]} for day in dates]
    return _within_days(cells, [p for p in cells.having("epoch") if cells.distinct(p) > 1])
