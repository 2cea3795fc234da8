"""From text to exact decimals, however a locale or a spreadsheet has spelled them."""

import re
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from gridsettle.errors import Doubt

LARGEST, LARGEST_SUM = Decimal(10) ** 9, Decimal(10) ** 12

# The sign that each mark of a debit or a credit gives an amount.
SIDES = dict.fromkeys(("d", "dr", "debit", "dbit"), -1) | dict.fromkeys(
    ("c", "cr", "credit", "crdt"), 1
)

# A spreadsheet's 0.48200000000000004 is 0.482. Anything further off has digits that would be lost.
_FLOAT_NOISE = Decimal("1e-14")

_CURRENCY = r"(?:(?:S|US|A)?\$|€|£|SGD|EUR)"
_DRESSED = re.compile(
    rf"([+-]?)\s*{_CURRENCY}?\s*([+-]?)(\d[\d.,' ]*?|[.,]\d+)(e[+-]?\d{{1,3}})?\s*{_CURRENCY}?(-?)",
    re.ASCII | re.IGNORECASE,
)
_SPACES_AND_DASHES = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u2013": "-", "\u2019": "'"}
)


class UnreadableError(ValueError):
    """A cell that cannot be parsed. Its text finishes a sentence that begins with the value."""

    def __init__(self, cause: str, doubt: Doubt | None = None) -> None:
        super().__init__(cause)
        self.doubt = doubt


def _valid(mark: str) -> str:
    """Digits with `mark` before the decimals, and one other sign between all the thousands."""
    thousands = "|".join(rf"(?:[{other}]\d{{3}})+" for other in ".,' ".replace(mark, ""))
    return rf"(?:\d*|[1-9]\d{{0,2}}(?:{thousands}))(?:{re.escape(mark)}\d*)?"


_VALID = {mark: re.compile(_valid(mark), re.ASCII) for mark in ".,"}


def decimal_mark(columns: Iterable[pl.Series]) -> str | None:
    """The mark that a file's numbers use. None if they have commas that could be either."""
    texts = pl.concat([column.alias("") for column in columns] or [pl.Series("", [], pl.String)])
    if not texts.str.contains(r",|\.\d{3}\.").any():
        return "."
    digits = (
        texts.unique()
        .str.replace_all("[\xa0\u202f\u2009]", " ")
        .str.extract(r"([\d.,](?:[\d.,' ]*\d)?)")
    )
    point, comma = (digits.str.contains(f"^(?:{_valid(mark)})$") for mark in ".,")
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point or only_comma:
        return "." if only_point >= only_comma else ","
    return None if (point & digits.str.contains(",", literal=True)).any() else "."


def rough_numbers(text: pl.Series) -> pl.Series:
    """A column's figures, near enough to compare them. They are never the figures that are read."""
    mark = decimal_mark([text]) or ","
    plain = text.str.replace("^\\s*[(\u2212]", "-").str.replace(r"^(.*\d)\s*-\s*$", "-${1}")
    plain = plain.str.replace_all(rf"[^\d{mark}-]", "")
    return plain.str.replace(",", ".").cast(pl.Float64, strict=False)


def may_be_thousands(columns: Iterable[pl.Series]) -> bool:
    """Whether there are points, and every one could as well part thousands."""
    texts = pl.concat([column.alias("") for column in columns] or [pl.Series("", [], pl.String)])
    dotted = texts.filter(texts.str.contains(".", literal=True))
    return len(dotted) > 0 and dotted.str.contains(r"^\D*[1-9]\d{0,2}\.\d{3}\D*$").all()


def has_hundreds_too(columns: Iterable[pl.Series]) -> bool:
    """Whether a column has whole numbers such as 602, and smaller ones such as 1.234 with a point."""
    for column in columns:
        plain = column.str.extract(r"([\d.]+)")
        sizes, dotted = plain.cast(pl.Float64, strict=False), plain.str.contains(".", literal=True)
        whole = sizes.filter(~dotted)
        if dotted.any() and (sizes.filter(dotted) < 100).all() and whole.is_between(100, 999).any():
            return bool((whole < 1000).all())
    return False


def parse_decimal(
    text: str,
    places: int,
    mark: str | None,
    rounded: list[str] | None = None,
    largest: Decimal = LARGEST,
) -> Decimal:
    """Parse a number to `places` decimals. It may lose digits only if `rounded` can note that."""
    plain = text.translate(_SPACES_AND_DASHES).removeprefix("'")
    owed = plain.startswith("(") and plain.endswith(")")
    found = _DRESSED.fullmatch(plain[1:-1].strip() if owed else plain)
    signs = found[1] + found[2] + found[5] + "-" * owed if found else ""
    if not found or len(signs) > 1:
        raise UnreadableError("is not a number")
    if mark is None and "," in found[3]:
        raise UnreadableError(
            "could have a decimal comma or a thousands separator. Say which, with "
            "--decimal comma or --decimal point",
            Doubt("decimal"),
        )
    if not _VALID[mark or "."].fullmatch(found[3]):
        raise UnreadableError(
            f"is not a number with a decimal {'comma' if mark == ',' else 'point'}"
        )
    whole, _, decimals = found[3].partition(mark or ".")
    number = Decimal(f"{signs}{re.sub('[^0-9]', '', whole) or 0}.{decimals or 0}{found[4] or ''}")
    if abs(number) >= largest:
        raise UnreadableError("is too large")
    kept = number.quantize(Decimal((0, (1,), -places)), ROUND_HALF_UP)
    if kept != number and abs(number - kept) > _FLOAT_NOISE * max(abs(number), Decimal(100)):
        if rounded is None:
            raise UnreadableError(
                f"has more than {places} decimal places" if places else "is not a whole number"
            )
        rounded.append(text)
    return kept
