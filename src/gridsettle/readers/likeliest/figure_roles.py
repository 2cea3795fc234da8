"""Which of a meter file's figures are its use, and which its exports, by their cells."""

from itertools import permutations

import polars as pl

from gridsettle.readers.cells.units import is_energy, unit_in
from gridsettle.readers.likeliest.cells import Cells
from gridsettle.readers.likeliest.questions import Choice, Question, shown
from gridsettle.readers.meters.headers import names_use
from gridsettle.readers.meters.sheet import narrowed

_ABOUT = "which figures are the use"
_MOST = 6


def _are_close(first: pl.Series, second: pl.Series) -> bool:
    """Whether two columns that vary differ by no more than rounding would make them."""
    usual = float(first.abs().sum()) / max(first.count(), 1)
    close = ((first - second).abs() <= 0.02 * first.abs() + 0.04 * usual).drop_nulls()
    return len(close) > 2 and bool(usual) and close.sum() >= 0.98 * len(close)


def _is_total_of(total: pl.Series, parts: pl.Series) -> bool:
    """Whether one column runs up, or down, by the figures of another."""
    rises = total.diff()
    ways = ((part, rise) for part in (parts, parts.shift()) for rise in (rises, -rises))
    return any(_are_close(part, rise) for part, rise in ways)


def _in_proportion(first: pl.Series, second: pl.Series) -> bool:
    """Whether two columns are one quantity, such as energy and its cost."""
    size = float(first.sum()) / float(second.sum()) if second.sum() else 0
    return min(first.n_unique(), second.n_unique()) > 4 and _are_close(first, second * size)


def which_figures(cells: Cells, places: list[int]) -> Question:
    """The question of what some columns of figures are. One alone is the use."""
    sheet, numbers = cells.sheet, {place: cells.numbers(place) for place in places}
    totals = {a for a, b in permutations(places[:_MOST], 2) if _is_total_of(numbers[a], numbers[b])}
    places = narrowed(list(places), lambda place: place not in totals)
    places.sort(key=lambda place: ((numbers[place] < 0).any(), -numbers[place].sum()))
    if len(places) == 1:
        return shown(sheet.asking(places[0], "reading"))

    def use(place: int, export: int | None = None) -> Choice:
        name, asked = sheet.name(place), sheet.asking(place, "reading")
        if export is None:
            return Choice(f"{name} alone", [asked])
        means = f"{name}, with the exports in {sheet.name(export)}"
        return Choice(means, [asked, sheet.asking(export, "export")])

    def is_whole_and_flat(place: int) -> bool:
        return cells.kinds[place] == "whole" and cells.distinct(place) == 1

    likely = narrowed(
        places,
        lambda place: not is_whole_and_flat(place),
        lambda place: is_energy(unit_in(sheet.headings[place])),
        lambda place: unit_in(sheet.headings[place]),
    )
    sendable = [place for place in places if not names_use(sheet.headings[place])]
    solar = [place for place in sendable if cells.is_by_day(numbers[place])]
    # A day tariff is nothing at night too, but nothing else is used while it runs.
    there = pl.DataFrame({str(place): numbers[place].fill_null(0) != 0 for place in places})
    in_turn = there.sum_horizontal().max() == 1 < sum(column.any() for column in there)
    export = solar[0] if len(solar) == 1 and not in_turn else None
    likely = [place for place in likely if place != export] or [p for p in places if p != export]
    alike = len(places) == 2 and _in_proportion(*(numbers[place] for place in places))
    two = places if len(places) == 2 and not alike else []
    pairs = [(place, sent) for place, sent in permutations(two, 2) if sent in sendable]
    added = Choice("all added up", [sheet.asking(place, "reading") for place in places])
    choices = [added] * in_turn
    choices += [use(place, export) for place in likely[:_MOST] if export is not None]
    choices += [use(place) for place in likely if len(likely) == 1]
    choices += [*(use(*pair) for pair in pairs), *map(use, places[:_MOST])]
    if len(likely) == 1:
        choices += [
            Choice(
                f"{sheet.name(likely[0])} times {sheet.name(place)}",
                [sheet.asking(likely[0], "reading"), sheet.asking(place, "multiplier")],
            )
            for place in places
            if place != likely[0] and is_whole_and_flat(place) and numbers[place].sum()
        ]
    if not alike:
        choices.append(added)
    more = "Give --column reading=HEADING for each that adds up, and --column export=HEADING."
    return Question(
        _ABOUT,
        list({choice.means: choice for choice in choices}.values()),
        "likely" if len(likely) == 1 and not in_turn else "open",
        more * (len(places) > 2),
    )
