"""The options for reading a file."""

from datetime import date
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
)

from gridsettle.settings.section import Section


def _one_or_several(given: object) -> object:
    """A number is taken as text, and a list of one as that one."""
    listed = given if isinstance(given, list | tuple) else [given]
    names = tuple(str(item) if isinstance(item, int) else item for item in listed)
    return names[0] if len(names) == 1 else names or None


class ReadOptions(Section):
    """What a user can say about a file that the file does not say itself. Each is also a flag."""

    day_first: bool | None = Field(default=None, description="Whether 01/02/2021 is 1 February.")
    decimal: Literal["comma", "point"] | None = Field(default=None, description="The decimal mark.")
    encoding: str | None = Field(default=None, description="The code page.")
    stamp: Literal["start", "end"] | None = Field(
        default=None, description="Which end of its interval a reading's time marks."
    )
    unit: (
        Annotated[Literal["wh", "kwh", "mwh", "w", "kw", "mw"], BeforeValidator(str.lower)] | None
    ) = Field(default=None, description="The unit of the readings.")
    unit_is_default: bool = False
    """The unit came from a settings file, so it is only for files that state none."""
    timezone: str | None = Field(default=None, description="The zone of the file's times.")
    table: str | None = Field(default=None, description="The table that the file holds.")
    column: Annotated[str | tuple[str, ...] | None, BeforeValidator(_one_or_several)] = Field(
        default=None, description="Columns by heading or number, each after its role if it has one."
    )
    readings: Literal["interval", "register"] | None = Field(
        default=None, description="Whether each is the use in its interval, or a running total."
    )
    negative_is_export: bool = Field(default=False, description="A negative reading is an export.")
    export_word: Annotated[str | tuple[str, ...] | None, BeforeValidator(_one_or_several)] = Field(
        default=None, description="What marks a row as an export, or as money paid out."
    )
    split_hours: bool = Field(default=False, description="Halve hourly readings, as estimates.")
    meter_id: str | None = Field(
        default=None,
        pattern=r"^[^\x00-\x1f]{1,200}$",
        description="The meter of every file that is read so, whoever sent it.",
    )
    estimate_gaps: bool = Field(default=False, description="Fill gaps with estimates.")
    skip_days: tuple[date, ...] = Field(default=(), description="Days to leave out.")
    profile: str | None = None
    """The name of the profile that `ingest` is to find in its workspace. It is never a setting."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone and zone not in available_timezones():
            raise ValueError("it is not a time zone such as Europe/Dublin")
        return zone

    @field_validator("export_word")
    @classmethod
    def _not_blank(cls, words: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
        if not all(map(str.strip, [words] if isinstance(words, str) else words or ())):
            raise ValueError("it is blank")
        return words

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,) if isinstance(self.column, str) else self.column or ()

    @property
    def export_words(self) -> tuple[str, ...]:
        return (self.export_word,) if isinstance(self.export_word, str) else self.export_word or ()

    def marks_export(self, label: str) -> bool:
        """Whether a cell is one of the user's words for an export, in any case or spacing."""
        return any(label.casefold().split() == w.casefold().split() for w in self.export_words)

    def overridden_by(self, flags: "ReadOptions | None") -> "ReadOptions":
        given = flags.model_dump(exclude_defaults=True) if flags else {}
        default = bool(self.unit) and "unit" not in given
        return self.model_copy(update={"unit_is_default": default} | given)
