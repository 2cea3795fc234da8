"""What kind of thing a cell holds, and other countries' ways to write a date or a time."""

import re
from collections import Counter
from collections.abc import Iterable

import polars as pl

from gridsettle.readers.cells.values import NO_VALUE

_SAMPLE = 150
_DATE = (
    r"(\d{1,4}[-/. ]\w{1,9}[-/., ]+\d{1,4}|[a-z]{3,9}\.? \d\d?\w*,? \d{4}|\d\d?[a-z]{3}\d{4}|\d{8})"
)
_DAY = rf"([a-z]{{3,9}}\.?,? )?{_DATE}"
# The first that fits decides. A workbook gives a time of day as one in 1899, and a date as a midnight.
_KINDS = {
    "clock": r"(1899-12-3[01] |1900-01-01 )?\d\d?[:h]\d\d.*|\d\d? ?[ap]m",
    "epoch": r"[1-4]\d{9}(\d{3})?(\.0+)?|(19|20)\d{6}[T ]?\d{4}(\d\d)?",
    "whole": r"\d{1,18}([.,]0)?",
    "date": rf"{_DAY}([T ]0?0:00(:00(\.0+)?)?Z?| 12:00(:00)? ?am)?",
    "stamp": rf"{_DAY}[T ,]+\d\d?:\d\d.*",
    "figure": r"[-+('\u2212]*[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\)?(\s*[kmg]? ?w ?h?)?",
}
_PATTERNS = {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in _KINDS.items()}
_IN_FIGURES = r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}"
_WITH_A_YEAR = r"\d{4}[-/.] ?\d\d?[-/.]|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}|\d\d\.\d\d\.\d\d\b"
_RESPELLINGS = {
    # A day of the week, in any language, before the date or after it.
    rf"^(?:[^\W\d_]{{2,3}}\.?,?|[^\W\d_]{{4,12}},) (?={_WITH_A_YEAR})": "",
    r" ?[(\uff08][^\W\x00-\x7f]{1,3}[)\uff09]": "",
    r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?": r"\1-\2-\3 ",
    r"^(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.?(?= |$)": r"\1-\2-\3",
    r"^(\d\d?)\. ?(\d\d?)\. ?(\d{4})\.?(?= |$)": r"\1.\2.\3",
    r"(\d)[時时시] ?(\d\d)[分분]": r"\1:\2",
    rf"^({_IN_FIGURES}) (\d\d?)[.h](\d\d)(?:\.00)?$": r"\1 \2:\3",
    r"^(\d{4}-\d\d-\d\d)[T ](\d\d)$": r"\1 \2:00",
    rf"^(\d\d?:\d\d(?::00)?),? ({_IN_FIGURES})$": r"\2 \1",
    # A word or a dash, in any language, between a date and its time, or between two stamps.
    r"^([^:]*\d),? (?:[^\W\d_]{1,3}\.?|-) (?=\d\d?:\d\d)": r"\1 ",
    rf"(?<=:\d\d) (?!(?i:to|[ap]m) )[^\W\d_]{{1,4}} (?={_IN_FIGURES} \d)": " to ",
    # The name of a zone, after its offset.
    r"(?<=[+-]\d{4}) (?:\(.*\)|[A-Z]{3,4}|[+-]\d\d)$": "",
    r"(?<=:\d\d) ?[~\uff5e\u301c] ?(?=\d\d?:\d\d$)": "-",
    r"(?<=:\d\d) ?(?:Uhr|uur|hrs?|h)$": "",
    # An interval may be named by its first second.
    r"(:\d[05]):01$": r"\1:00",
}


def kind_of(text: str) -> str:
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(text)), "text")


def sample_of(column: pl.Series) -> list[str]:
    """The distinct values in a column: all of them, or the first and the last if there are many."""
    distinct = column.drop_nulls().unique(maintain_order=True)
    if len(distinct) > 2 * _SAMPLE:
        distinct = distinct.head(_SAMPLE).append(distinct.tail(_SAMPLE))
    texts = dict.fromkeys(text.strip() for text in distinct)
    return [text for text in texts if text.lower() not in NO_VALUE]


def usual_kind(values: Iterable[str]) -> str:
    """What some values mostly are: clock, date, stamp, epoch, whole, figure, text or empty."""
    kinds = Counter(map(kind_of, values))
    for narrow, wide in (("date", "stamp"), ("whole", "figure")):
        if kinds[wide]:
            kinds[wide] += kinds.pop(narrow, 0)
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text")) if kinds else "empty"


def respelled(text: str) -> str:
    """A date or a time in a spelling that is parsed. Any other text is left as it is."""
    plain = text.strip()
    if not 4 < len(plain) < 80:
        return text
    for pattern, spelling in _RESPELLINGS.items():
        plain = re.sub(pattern, spelling, plain).strip()
    is_changed = plain != text.strip() and kind_of(plain) in ("date", "stamp", "clock")
    return plain if is_changed else text
