"""The columns of a meter file whose headings say nothing, and the labels that part its rows."""

import re
from collections.abc import Sequence

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.readers.likeliest.cells import Cells
from gridsettle.readers.likeliest.figure_roles import which_figures
from gridsettle.readers.likeliest.questions import Choice, Question, Standing, shown
from gridsettle.readers.likeliest.time_roles import step_of, timings_of
from gridsettle.readers.meters.directions import (
    IMPORT,
    is_headed_as_direction,
    labels_in,
    meaning_of,
)
from gridsettle.readers.meters.headers import role_of
from gridsettle.readers.meters.roles import is_other_thing, role_by_cells
from gridsettle.readers.meters.sheet import narrowed

_MOST_LABELS = 4


def _is_of_names(cells: Cells, place: int) -> bool:
    """Whether a column has a few names such as meters have: codes, or long numbers."""
    pattern = r"\d{7,}" if cells.kinds[place] != "text" else r"(?=.*\d)\S{5,}|\S*\d{3,}\S*"
    few = cells.distinct(place) <= max(cells.sheet.cells.height // 4, 1)
    return few and all(re.fullmatch(pattern, value) for value in cells.sheet.values(place))


def _as_export(cells: Cells, place: int, words: Sequence[str], role: str) -> Choice:
    rest = "the rest add up to the use" if role == "register" else "the other is the use"
    named = f"{' and '.join(map(quoted, words))} {'are exports' if words[1:] else 'is an export'}"
    asked = [cells.sheet.asking(place, role)] * bool(role)
    return Choice(f"{named}, and {rest}", asked, export_words=words)


def _families(words: list[str]) -> list[list[str]]:
    """Labels that begin alike, as those of one direction's day and night registers do."""
    starts = dict.fromkeys(word.split()[0] for word in words)
    found = [[word for word in words if word.split()[0] == start] for start in starts]
    return found if len(found) == 2 else [[word] for word in words]


def what_labels_mean(cells: Cells, place: int, *, is_direction: bool) -> Question:
    """The question of a column that tells apart rows for the same time."""
    sheet = cells.sheet
    labels, text = labels_in(sheet, place), sheet.text(place).str.strip_chars()
    figures = [p for p in cells.having("figure", "whole") if p != place]
    figures = narrowed(
        figures, lambda p: cells.kinds[p] == "figure", lambda p: cells.distinct(p) > 1
    )
    words = [w for w in labels if len(labels) <= _MOST_LABELS and meaning_of(w) != IMPORT]
    if figures:
        # Most sites take more than they send out.
        words = sorted(words, key=lambda word: cells.numbers(figures[0]).filter(text == word).sum())
    families = _families(words)
    solar = [
        family
        for family in (families if len(figures) == 1 else ())
        if cells.is_by_day(
            cells.numbers(figures[0]).set(~text.is_in(family).fill_null(False), None)
        )
    ]
    families.sort(key=lambda family: family not in solar)
    role = "register" if len(labels) > 2 else "" if is_direction else "direction"
    exports = [_as_export(cells, place, family, role) for family in families]
    added = [Choice("all but any exports add up to the use", [sheet.asking(place, "register")])]
    meters = [Choice("each is a meter", [sheet.asking(place, "meter")])] * (not is_direction)
    about = f"what the labels in {sheet.name(place)} mean"
    if meters and _is_of_names(cells, place):
        return Question(about, [*meters, *added, *exports], "likely")
    if exports and len(labels) == 2 and is_headed_as_direction(sheet, place):
        added = []
    more = "Give --export-word for each export, and delete any rows that are not of energy."
    standing: Standing = "open"
    if len(solar) == 1:
        sent, numbers = text.is_in(solar[0]).fill_null(False), cells.numbers(figures[0])
        by_day = cells.minutes(cells.clock or 0).is_in(
            cells.minutes(cells.clock or 0).filter(sent & (numbers != 0)).implode()
        )
        # A day tariff is nothing at night too, but nothing else is used while it runs.
        standing = "likely" if numbers.filter(by_day & ~sent).sum() else "open"
    return Question(about, [*exports, *added, *meters], standing, more * (len(labels) > 2))


def _of_turns(cells: Cells, place: int) -> Question:
    """The question of labels that take turns. They may be tariffs, or may say which way energy flowed."""
    words, name = labels_in(cells.sheet, place), cells.sheet.name(place)
    role = "register" if len(words) > 2 else "direction"
    choices = [Choice("every row is use"), *(_as_export(cells, place, [w], role) for w in words)]
    return Question(f"whether {name} marks exports", choices, "likely")


def _counts_rows(numbers: pl.Series) -> bool:
    return len(numbers) > 5 and numbers[0] in (0, 1) and bool((numbers.diff() == 1).all())


def meter_columns(cells: Cells) -> list[Question]:
    """The questions that make a file meter data. There are none if it has no times, or no figures."""
    sheet, timings = cells.sheet, timings_of(cells)[:_MOST_LABELS]
    if not timings:
        return []
    ways = [
        Choice(sheet.listed(way, " and "), [sheet.asking(*pair) for pair in way.items()])
        for way in timings
    ]
    questions = [Question("which columns give the time", ways, "open" if ways[1:] else "shown")]
    timed = {place for way in timings for place in way}
    roles = {
        place: role_by_cells(sheet, place, role_of(sheet.headings[place][:100]))
        for place in cells.having("whole", "figure", "text", "epoch")
        if place not in timed
    }
    figures = [
        place
        for place in cells.having("whole", "figure")
        if place in roles and roles[place] in (None, "reading") and not is_other_thing(sheet, place)
    ]
    names = [
        p for p, role in roles.items() if not role and _is_of_names(cells, p) and [p] != figures
    ]
    meters = [place for place, role in roles.items() if role in ("meter", "site")]
    if names and not meters:
        meters = [max(names, key=cells.distinct)]
        if cells.distinct(meters[0]) == 1 or not cells.repeat_in(list(timings[0])):
            questions.append(shown(sheet.asking(meters[0], "meter")))
    key = [*timings[0], *meters[:1]]
    if not cells.repeat_in(key):
        labelled = (p for p in cells.having("text") if not roles[p] and p not in names)
        questions += [
            _of_turns(cells, p) for p in labelled if 1 < cells.distinct(p) <= _MOST_LABELS
        ]
    if cells.is_wide:
        return questions
    step = cells.clock is not None and step_of(cells, cells.clock)

    def is_a_label(place: int) -> bool:
        few = cells.kinds[place] == "whole" and cells.distinct(place) <= _MOST_LABELS
        return few and cells.repeat_in(key) and not cells.repeat_in([*key, place])

    figures = narrowed(
        [place for place in figures if place not in names],
        lambda place: sheet.values(place) != [str(step)],
        lambda place: not _counts_rows(cells.numbers(place)),
        lambda place: not is_a_label(place),
    )
    if figures:
        return [*questions, which_figures(cells, figures)]
    return questions if "export" in roles.values() else []
