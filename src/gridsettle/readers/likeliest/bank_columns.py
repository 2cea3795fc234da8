"""Which of a bank statement's figures are the money received, by its balance and its marks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.readers.asked_columns import PAID_OUT
from gridsettle.readers.cells.numbers import SIDES
from gridsettle.readers.cells.units import words_of
from gridsettle.readers.likeliest.cells import Cells, day_in
from gridsettle.readers.likeliest.questions import Choice, Question
from gridsettle.readers.meters.directions import labels_in
from gridsettle.readers.meters.sheet import narrowed
from gridsettle.readers.receipts import FEW_LABELS, balance_moves

_MOST = 4


@dataclass(frozen=True)
class Money:
    """The `questions` of a statement's money, the `places` that they use, and the rows `received`.

    It `is_settled` if no other column need be asked about, as one that may mark money paid out.
    """

    questions: list[Question]
    places: list[int]
    received: pl.Series
    is_a_banks: bool
    """It has a balance, or debits beside credits."""
    is_settled: bool = True


def _there(cells: Cells, place: int) -> pl.Series:
    return cells.numbers(place).fill_null(0) != 0


def _is_newest_first(cells: Cells) -> bool:
    texts = [cells.sheet.values(place) for place in cells.having("date", "stamp")[:1]]
    days = [day for column in texts for text in column if (day := day_in(text, day_first=True))]
    return bool(days) and days[0] > days[-1]


def _balance(
    cells: Cells, groups: list[tuple[int, ...]], figures: list[int]
) -> tuple[tuple[int, ...], int, pl.Series] | None:
    """The columns that move a balance, that balance, and which way each row moves it."""
    for group in groups:
        sizes = pl.DataFrame({str(p): cells.numbers(p).abs() for p in group}).sum_horizontal()
        for place in (place for place in figures if place not in group):
            if ways := balance_moves(cells.numbers(place), sizes):
                return group, place, ways[-1 if _is_newest_first(cells) else 0]
    return None


def _side(cells: Cells, place: int) -> int:
    """What a heading says: -1 for debits, 1 for credits, or else 0."""
    return sum(
        SIDES.get(word, 0) for word in words_of(cells.sheet.names[place]).split() if word[1:]
    )


def _of_pair(
    cells: Cells, pair: tuple[int, ...], known: int | None, moves: pl.Series | None
) -> tuple[Question, int]:
    """The question of which of two columns is received, and the likelier."""

    def evidence(place: int) -> tuple[float, ...]:
        rises = 0 if moves is None else moves.filter(_there(cells, place)).sum()
        return place == known, float(rises), _side(cells, place)

    sheet, (first, second) = cells.sheet, sorted(pair, key=evidence, reverse=True)
    ways = [
        Choice(
            f"{sheet.name(a)} is received, and {sheet.name(b)} is paid out",
            [sheet.asking(a, "amount"), sheet.asking(b, PAID_OUT)],
        )
        for a, b in ((first, second), (second, first))
    ]
    is_open = evidence(first) == evidence(second)
    return Question("which money was received", ways, "open" if is_open else "likely"), first


def _paid_out(cells: Cells, place: int, words: list[str]) -> Choice:
    means = f"{' and '.join(map(quoted, words))} {'are' if words[1:] else 'is'} paid out"
    return Choice(means, [cells.sheet.asking(place, PAID_OUT)], export_words=words)


def _of_marks(cells: Cells, place: int, likely: list[str] | None = None) -> Question:
    sheet, labels = cells.sheet, labels_in(cells.sheet, place)
    groups = [[word] for word in labels]
    if len(labels) > 2:
        groups += [[word for word in labels if word != kept] for kept in labels]
    every = Choice("every row is received", [sheet.asking(place, "unused")])
    choices = [every, *(_paid_out(cells, place, words) for words in groups)]
    about = f"whether {sheet.name(place)} marks money paid out"
    if likely:
        return Question(about, [_paid_out(cells, place, likely), every], "likely")
    return Question(about, choices, "open")


def _marked(cells: Cells, free: list[int], moves: pl.Series | None) -> tuple[int, list[str]] | None:
    """The column that marks money paid out, and its words for that, by the balance or by DR and CR."""
    texts = [place for place in free if cells.kinds[place] == "text"]
    for place in sorted(texts, key=cells.distinct):
        text, labels = cells.sheet.text(place).str.strip_chars(), labels_in(cells.sheet, place)
        if all(label.lower() in SIDES for label in labels):
            return place, [label for label in labels if SIDES[label.lower()] < 0]
        if moves is not None and len(labels) <= 2 * _MOST:
            out, received = (set(text.filter(moves == way)) for way in (-1, 1))
            if out and not out & received and out | received == set(labels):
                return place, sorted(out)
    return None


def _money_columns(
    cells: Cells, figures: list[int], known: int | None
) -> tuple[tuple[int, ...], list[int], pl.Series | None]:
    """Debits and credits, or one column that moves a balance, or none; any balance; and its moves."""
    # On some days there are only debits, or only credits.
    beside = {place + step for place in figures for step in (-1, 1)}
    blank = [place for place in cells.having("empty") if place in beside or _side(cells, place)]
    pairs = [
        (a, b)
        for a, b in combinations([*figures[: 2 * _MOST], *blank], 2)
        if a in figures and known in (None, a) and not (_there(cells, a) & _there(cells, b)).any()
    ]
    # An empty column is the other half only if its heading or the balance says so.
    sure = [pair for pair in pairs if pair[1] in figures or _side(cells, pair[1])]
    alone = [(place,) for place in figures if known in (None, place)]
    if not (found := _balance(cells, [*sure, *alone], figures)):
        return next(iter(sure), ()), [], None
    group, balance, moves = found
    if not group[1:] and (moves < 0).all() and not (cells.numbers(group[0]) < 0).any():
        group = next((pair for pair in pairs if pair[0] == group[0]), group)
    return group, [balance], moves


def _of_negatives(cells: Cells, place: int, balance: list[int]) -> Question:
    sheet = cells.sheet
    choices = [
        Choice("money paid out, which is left out", [sheet.asking(place, PAID_OUT)]),
        Choice("a reversal of an earlier receipt", [sheet.asking(p, "unused") for p in balance]),
    ]
    return Question(f"what a negative figure in {sheet.name(place)} is", choices, "open")


def money_in(cells: Cells, free: list[int], known: int | None) -> Money | None:
    """`known` is a column that is headed as the amount. None if no column could be that."""
    sheet, headed = cells.sheet, [] if known is None else [known]
    figures = [*headed, *(place for place in free if cells.kinds[place] in ("figure", "whole"))]
    group, balance, moves = _money_columns(cells, figures, known)
    if group[1:]:
        question, received = _of_pair(cells, group, known, moves)
        rows = _there(cells, received) & (question.standing != "open")
        return Money([question], [*group, *balance], rows, is_a_banks=True)
    if not (sums := [*group] or headed or narrowed(figures, lambda p: cells.kinds[p] == "figure")):
        return None
    ways = [Choice(sheet.name(place), [sheet.asking(place, "amount")]) for place in sums[:_MOST]]
    about = "which figures are the money received"
    questions = [Question(about, ways, "open" if ways[1:] else "shown")] * (not headed)
    places, numbers, is_settled = [*sums, *balance], cells.numbers(sums[0]).fill_null(0), True
    rows = numbers > 0
    if (numbers < 0).any():
        questions.append(_of_negatives(cells, sums[0], balance))
    elif marked := _marked(cells, free, moves):
        place, words = marked
        questions += [_of_marks(cells, place, words)] if words else []
        rows &= ~sheet.text(place).str.strip_chars().is_in(words).fill_null(False)
        places.append(place)
    else:
        is_settled = moves is not None and not (moves < 0).any()
    return Money(questions, places, rows, is_a_banks=bool(balance), is_settled=is_settled)


def possible_marks(cells: Cells, free: list[int]) -> Iterator[Question]:
    """The questions of whether columns of a few labels mark money that was not received."""
    for place in free:
        is_few = 1 < cells.distinct(place) <= min(FEW_LABELS, max(cells.sheet.cells.height - 1, 2))
        if cells.kinds[place] == "text" and is_few:
            yield _of_marks(cells, place)
