"""Units of energy and power, however a heading or a cell spells them."""

import re
from collections.abc import Iterable
from functools import lru_cache

SPELLED = {unit.lower(): unit for unit in ("Wh", "kWh", "MWh", "GWh", "W", "kW", "MW", "GW")}

# A figure, and the words after it.
WITH_UNIT = r"(.*\d)\s*([A-Za-z][A-Za-z .·/-]*)"

_UNIT = re.compile(
    r"\b(?:(k|m|g|kilo|mega|giga) ?)?(?:w|watts?)( ?(?:h|hrs?|hours?))?( per (?:h|hr|hour))?\b"
)
_OTHER = re.compile(
    r"\b(?:[km] ?)?var? ?h?\b|\b(?:reactive|apparent|therms?|ccf|m3|[gm]j|litres?)\b"
)
CURRENCY_SIGN = "[$€£¥¢₹]"
CURRENCY = "sgd|aud|nzd|usd|cad|eur|gbp|chf|myr|rm|inr|zar|dollars?|euros?|pounds?|cents?|pence"
_OTHER_MEASURE = re.compile(
    rf"[km]?(v|a)|v2h|a2h|volts?|amp(s|eres?)?|pf|power factor|hz|deg\w*( [cf])?|percent|{CURRENCY}"
)


def words_of(text: str) -> str:
    """In lower case, with one space between words, even those run together as in startTime."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=Wh)(?=[A-Z\d])|(?<=[a-z])(?=UTC)", " ", text)
    return " ".join(re.findall(r"[a-z0-9]+", spaced.lower()))


@lru_cache(maxsize=4096)
def unit_in(text: str) -> str | None:
    """A key of `SPELLED`. A price, such as $/MWh, has no unit of energy."""
    if re.search(r"(/|\bper )\s*[km] ?w", text, re.IGNORECASE):
        return None
    words = words_of(re.sub(r"(?i)(?<=wh)\s*/\s*(?=h)", " per ", text))
    found = [
        f"{size[:1]}w{'h' * bool(hours and not hourly)}"
        for size, hours, hourly in _UNIT.findall(words)
    ]
    # A W alone may as well be the name of a wing or a phase.
    return min(found, key=lambda unit: unit == "w", default=None)


def without_unit(words: str) -> str:
    return " ".join(_UNIT.sub("", words).split())


def is_energy(unit: str | None) -> bool:
    return unit is not None and unit.endswith("h")


def currencies_in(texts: Iterable[str]) -> set[str]:
    """The codes of the currencies that some cells or headings name. A dollar sign names none."""
    whole = " ".join(texts).replace("€", " EUR ").replace("£", " GBP ").replace("US$", " USD ")
    codes = re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", whole)
    return {code for code in codes if re.fullmatch(CURRENCY, code.lower())}


def is_other_unit(text: str) -> bool:
    """Whether it is of something that is not active energy, such as kVArh or therms."""
    return not unit_in(text) and bool(_OTHER.search(words_of(text)))


def is_other_measure(unit: str) -> bool:
    """Whether a cell that is known to give a unit gives one such as volts, money or kVArh."""
    signed = re.search(f"{CURRENCY_SIGN}|[%°]", unit)
    return is_other_unit(unit) or (
        not unit_in(unit) and bool(signed or _OTHER_MEASURE.fullmatch(words_of(unit)))
    )
