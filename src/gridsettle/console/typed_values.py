"""Reading what was typed into a form's fields, and telling which field a refusal is about."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date

import polars as pl

from gridsettle.console.actions import BUS, READING, ROLE, Field, days_in
from gridsettle.errors import GridsettleError
from gridsettle.finance.month_end import month_end
from gridsettle.formatting import day_name, quoted, time_name
from gridsettle.intake.file_options import named_profile
from gridsettle.intake.retraction import find_file
from gridsettle.readers.cells.numbers import (
    LARGEST_SUM,
    UnreadableError,
    decimal_mark,
    parse_decimal,
)
from gridsettle.schedule.calendar import parse_day, parse_days, parse_periods
from gridsettle.settings import ReadOptions, read_options
from gridsettle.workspace.full import Workspace

LONGEST_TEXT, MOST_DAYS = 10_000, 3660
# A form with one field of these kinds is refused only for that field's sake.
_FROM_THE_RECORD = ("stored file", "month", "invoices", "needs")

# A day whose month is a word has spaces in it, as in 2 Dec 2026 or Dec 2, 2026.
_IN_WORDS = r"(?:\d{1,2}[ -][a-z]{3,9}|[a-z]{3,9} \d{1,2}),?[ -]\d{4}"


def _days(text: str) -> str:
    """Days and spans in the command's own form, from that or from the way that pages write them."""
    text = re.sub(r"(?i) ?(?:\.\.|\u2013) ?| (?:to|-) ", "..", " ".join(text.split()))
    text = re.sub(r"(?i)\b(\d{1,2})(?:-|\.\.)(\d{1,2})( [a-z]{3,9} \d{4})", r"\1\3..\2\3", text)
    text = re.sub(rf"(?i)\b{_IN_WORDS}\b", lambda found: str(parse_day(found[0])), text)
    spans = [span for span in days_in(text.replace(";", " ")) if span != "and"]
    try:
        days = parse_days(spans)
    except GridsettleError:
        if all(re.fullmatch(r"[\d.-]{8,}", span) for span in spans):
            raise
        days = []
    if not days:
        raise GridsettleError(
            f"{quoted(text)} is not a list of days. Write each as 2 Dec 2026 or 2026-12-02."
        )
    if len(days) > MOST_DAYS:
        raise GridsettleError(f"That is {len(days):,} days. Is a year mistyped?")
    return " ".join(spans)


def _price(text: str) -> str:
    if (mark := decimal_mark([pl.Series([text])])) is None:
        raise GridsettleError(
            f"The comma in {quoted(text)} could mark thousands or decimals. Write it as 1234.50."
        )
    try:
        return str(parse_decimal(text, 2, mark, largest=LARGEST_SUM))
    except UnreadableError as error:
        raise GridsettleError(f"{quoted(text)} {error}. Write it as 45.50.") from None


def _month(text: str) -> str:
    """A month as 2025-03, from that or from March 2025."""
    with suppress(GridsettleError):
        text = f"{parse_day(f'1 {text}'):%Y-%m}"
    return f"{month_end(text):%Y-%m}"


def _time(workspace: Workspace, text: str) -> str:
    if found := re.fullmatch(rf"(?i)({_IN_WORDS}|\d{{4}}-\d\d-\d\d),? +(\d\d?):(\d\d.*)", text):
        text = f"{parse_day(found[1])}T{found[2]:0>2}:{found[3]}"
    workspace.calendar.moment(text)
    return text


def profile_name(text: str) -> str:
    """A form may name only a profile of the workspace's, and never a file of the server's."""
    if text.lower().endswith(".toml"):
        raise GridsettleError("Give the profile's name alone, such as acme-meters.")
    return text


def plain_value(workspace: Workspace, field: Field, text: str) -> str:
    """A field's value as its command takes it, or an error that says what is wrong with it."""
    if len(text) > LONGEST_TEXT:
        raise GridsettleError(f"It is longer than {LONGEST_TEXT:,} characters.")
    if field in READING and field.choices:
        text = text.lower()
    if field.choices and text not in field.choices:
        raise GridsettleError(f"{quoted(text)} is not one of its choices.")
    match field.kind:
        case "date":
            return str(parse_day(text))
        case "days":
            return _days(text)
        case "periods":
            parse_periods(text := text.replace("\u2013", "-"))
        case "price" | "amount":
            return _price(text)
        case "invoices":
            for number in days_in(text):
                if not re.fullmatch(r"\d{8}-[\w-]+", number, re.ASCII):
                    raise GridsettleError(f"{quoted(number)} is not an invoice's number.")
        case "month":
            return _month(text)
        case "time":
            return _time(workspace, text)
        case "stored file":
            try:
                find_file(workspace, text)
            except (OSError, ValueError):
                raise GridsettleError(f"No file was taken in as {quoted(text)}.") from None
    if field.name == "profile":
        named_profile(workspace, ReadOptions(profile=profile_name(text)))
    elif field in READING:
        try:
            reading_options({field.name: text})
        except GridsettleError as error:
            raise GridsettleError(f"It {str(error).partition(f'{field.name} ')[2]}") from None
    return text


def read_fields(
    workspace: Workspace, fields: Sequence[Field], typed: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The values as the command takes them, and what is wrong with each field that is at fault."""
    values, faults = dict(typed), {}
    for field in (field for field in fields if field.kind != "file"):
        if text := typed.get(field.name):
            try:
                values[field.name] = plain_value(workspace, field, text)
            except GridsettleError as error:
                faults[field.name] = str(error)
        elif field.required:
            faults[field.name] = f"{field.label} must be given."
    return values, faults


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def reading_options(values: Mapping[str, str]) -> ReadOptions:
    given: dict[str, object] = {field.name: values.get(field.name) for field in READING}
    given["export_word"] = _lines(values.get("export_word", ""))
    given["column"] = [
        *_lines(values.get("column", "")),
        *(values[n] for n in values if n.startswith(ROLE)),
    ]
    days, profile = parse_days(days_in(values.get("skip_days", ""))), given.pop("profile")
    options = read_options(given | {"skip_days": days or None})
    return options.model_copy(update={"profile": profile}) if profile else options


def _mentions(workspace: Workspace, field: Field, text: str) -> Iterator[str]:
    """Patterns of the ways in which a message would name a field's value."""
    with suppress(GridsettleError):
        value = plain_value(workspace, field, text)
        days: list[date] = []
        if field.kind in ("date", "days"):
            days = parse_days(days_in(value))
        yield from (name for day in days for name in (day_name(day), str(day)))
        if field.kind == "time":
            yield time_name(workspace.calendar.moment(value))
        elif field.kind == "periods":
            yield from ("--periods", r"periods? \d+")
        elif field.kind == "price":
            yield re.escape(value)
        elif field.kind == "text" and not field.choices:
            yield from (re.escape(quoted(value)), f"(?i:{re.escape(field.label)})")


def field_at_fault(
    workspace: Workspace,
    fields: Sequence[Field],
    typed: Mapping[str, str],
    files: Sequence[str],
    refusal: str,
) -> str | None:
    """The field whose value a flow's refusal names. A day is in most, so the others go first."""
    if any(name in refusal for name in files) or "--with" in refusal:
        return "files"
    for name, bus in typed.items():
        if name.startswith(BUS) and re.search(rf"\b{re.escape(bus)}\b", refusal):
            return name
    if len(asked := [field for field in fields if field.kind in _FROM_THE_RECORD]) == 1:
        return asked[0].name
    for field in reversed(fields):
        patterns = _mentions(workspace, field, typed[field.name]) if field.name in typed else ()
        if any(re.search(rf"(?<!\w){pattern}(?!\w)", refusal) for pattern in patterns):
            return field.name
    return None
