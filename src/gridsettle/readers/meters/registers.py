"""Running totals: telling one from a series of use, and taking the use out of it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.formatting import count
from gridsettle.readers.cells.units import words_of
from gridsettle.readers.layout import Context
from gridsettle.validation.table import LINE

CUMULATIVE = r"\b(cumul\w*|cum|accumul\w*|running|odometer|lifetime|totali[sz]\w+|to date|so far)\b"
_PERHAPS = r"\b(register|index|counter|meter read(ing)?|total|today)\b"
# Fewer readings than this can all rise by chance, or through a morning.
_LONG = 24
_SUSPECTS = 50
_OF_A_REGISTER = r"\b(register(?! \w\b)|index|counter|meter read(ing)?)\b"


def _smoothed(values: Sequence[float]) -> list[float]:
    """Without dips and spikes of one or two readings."""
    return [sorted(values[n : n + 5])[2] for n in range(len(values) - 4)]


def is_running_total(values: Sequence[float], heading: str, a_day: int = 48) -> bool:
    """Whether readings in order of time climb as a register does, whatever its dips and resets.

    `a_day` is how many readings make a day.
    """
    steps = [b - a for a, b in pairwise(values) if a != b]
    falls, words = sum(step < 0 for step in steps), words_of(heading)
    if not steps or 3 * falls > len(steps) + 1 or falls == len(steps):
        return not steps and bool(re.search(CUMULATIVE, words)) and any(values)
    if re.search(CUMULATIVE, words):
        return True
    step = median(step for step in steps if step > 0)
    height = median(values) / step
    if len(values) < _LONG * max(a_day // 48, 1):
        if re.search(_PERHAPS, words) and not falls and len(steps) >= 2 and values[0] > 5 * step:
            return True
        return (height > 1000 and len(steps) >= 2) or (
            height > 100 and len(steps) >= 5 and not falls
        )
    if (height > 1000 and 3 * falls <= len(steps)) or (
        height > 100 and len(steps) > 2 and not falls
    ):
        return True
    resets = sum(b < a for a, b in pairwise(_smoothed(values)))
    if len(steps) < 6 or resets > 1 + len(values) // a_day or 4 * falls > len(steps):
        return False
    # Equal steps that start from nothing, or start again and again, are a made-up load shape.
    even = Counter(round(size / step, 3) for size in steps)[1] >= 0.8 * len(steps)
    from_nothing = values[0] <= 5 * step and (resets or len(values) <= a_day + 2)
    if even and (resets > 1 or from_nothing):
        return bool(re.search(r"\b(register|index|counter)\b", words))
    # Use climbs in small steps through a day at most. A register never gives up what it has gained.
    return len(steps) >= len(values) // 4 or not resets


def running_total_in(
    rows: pl.DataFrame,
    series: Sequence[str],
    column: str,
    headings: dict[int, str],
    a_day: int = 48,
) -> dict[str, Any] | None:
    """The first running total among rows in time order: its key, `place`, `first` and `last`."""
    size = pl.col(column).cast(pl.Float64)
    suspects = (
        rows.drop_nulls(column)
        .group_by(series, maintain_order=True)
        .agg(
            size.alias("sizes"),
            pl.first("place"),
            first=pl.first(column),
            last=pl.last(column),
            rises=(size.diff() > 0).sum(),
            falls=(size.diff() < 0).sum(),
        )
        .filter(2 * pl.col("falls") <= pl.col("rises") + 1, pl.col("sizes").list.len() > 1)
        .sort("rises", descending=True, maintain_order=True)
    )
    for suspect in suspects.head(_SUSPECTS).iter_rows(named=True):
        if is_running_total(suspect["sizes"], headings[suspect["place"]], a_day):
            return suspect
    return None


def idle_register_in(
    rows: pl.DataFrame,
    series: Sequence[str],
    column: str,
    kwh: pl.Expr,
    headings: dict[int, str],
    round_kwh: float = 1000,
) -> dict[str, Any] | None:
    """The series that is likeliest to be a register which stands still, as `running_total_in`.

    A flat load looks the same. So it is `likely` only if its figure is one that nobody would choose
    for a flat load, and there is a second sign: its heading, a slight rise, or another series of its
    meter that only climbs. With one sign, it is only to be warned of. A figure of one or two
    significant digits is a sign only from `round_kwh` up.
    """
    size, first = pl.col(column).cast(pl.Float64), pl.col("first").cast(pl.Float64)
    digits = pl.col("first").cast(pl.String).str.replace(r"\.", "").str.strip_chars("0")
    least = digits.str.len_chars().replace_strict(
        {1: round_kwh, 2: round_kwh, 3: 10}, default=1, return_dtype=pl.Float64
    )
    odd = pl.col("kwh") >= least
    named = [place for place in headings if re.search(_OF_A_REGISTER, words_of(headings[place]))]
    climbs = (pl.col("rises") >= 2) & (pl.col("falls") == 0)
    second_sign = pl.col("beside") | pl.col("place").is_in(named) | (pl.col("rises") > 0)
    suspects = (
        rows.drop_nulls(column)
        # A register that could not be read now and then is often given as zero.
        .filter((size != 0) | ((size == 0).mean().over(series) > 0.2))
        .group_by(series, maintain_order=True)
        .agg(
            pl.len(),
            pl.first("place"),
            kwh=kwh.first(),
            first=pl.first(column),
            last=pl.last(column),
            rises=(size.diff() > 0).sum(),
            falls=(size.diff() < 0).sum(),
        )
        .with_columns(beside=(climbs.cast(pl.Int64).sum().over("meter") > climbs.cast(pl.Int64)))
        .filter(pl.col("len") > 1, pl.col("falls") == 0, first > 0)
        .filter(pl.col("last").cast(pl.Float64) <= 1.02 * first, odd | pl.col("beside"))
        .with_columns(likely=odd & second_sign & (pl.col("len") > 2))
        .sort("likely", descending=True, maintain_order=True)
    )
    return next(suspects.iter_rows(named=True), None)


def _course(found: dict[str, Any]) -> str:
    first, last = (f"{found[end].normalize():f}" for end in ("first", "last"))
    return f"standing at {first}" if first == last else f"going from {first} to {last}"


def question(subject: str, found: dict[str, Any]) -> str:
    return (
        f"{subject} looks like a register's running total, {_course(found)}, and not "
        "the use in each interval. Say which, with --readings register or --readings interval."
    )


def doubt_of(found: dict[str, Any]) -> Doubt:
    """A long climb with no fall leaves no doubt of what it is."""
    return Doubt("readings", detail="climbs" * (found["rises"] >= _LONG and not found["falls"]))


def doubt(subject: str, found: dict[str, Any]) -> str:
    return (
        f"Took {subject}, {_course(found)}, as the energy in each interval. If it is the running "
        "total of a register that is idle, give --readings register."
    )


def _glitches(values: list[int], fall: int) -> range:
    """The steps that a fall spoils. Step n is from reading n - 1 to reading n.

    A dip is soon made good by a leap, and a spike began with one. A reset spoils only its own step.
    """
    before, after = values[fall - 1], values[fall]
    first = last = fall
    back = next((n for n in range(fall + 1, len(values)) if values[n] >= before), None)
    if back and (back - fall <= 2 or 2 * (values[back] - values[back - 1]) >= before - after):
        last = back
    up = next((n for n in range(fall - 1, 0, -1) if values[n - 1] <= after), None)
    if (
        up
        and 2 * (values[up] - values[up - 1]) >= before - after
        and 2 * after > values[up - 1] > 0
    ):
        first = up
    return range(first, last + 1)


def differences(
    rows: pl.DataFrame, series: Sequence[str], *, at_start: bool, context: Context
) -> pl.DataFrame:
    """`nano` becomes the rise over each interval. Where a read is absent or falls, that is unknown."""
    parts, fallen = [], list[int]()
    for part in rows.sort("start").partition_by(series):
        reads = part.drop_nulls("nano")
        values, spoiled = reads["nano"].to_list(), set[int]()
        for step in (reads["nano"].diff() < 0).arg_true():
            spoiled.update(_glitches(values, step))
            fallen.append(reads[LINE][step])
        earlier_end = (pl.col("start") + pl.duration(minutes="minutes")).shift()
        sound = (earlier_end == pl.col("start")) & ~pl.int_range(pl.len()).is_in(list(spoiled))
        rise = pl.when(sound).then(pl.col("nano").diff())
        reads = reads.with_columns(nano=rise.shift(-1) if at_start else rise)
        parts.append(reads.head(-1) if at_start else reads.slice(1))
    if fallen:
        context.notes.append(
            f"The running total falls {count(len(fallen), 'time')}, first at line {min(fallen)}. "
            "The use around each fall is unknown, and is left as a gap."
        )
    return pl.concat(parts)
