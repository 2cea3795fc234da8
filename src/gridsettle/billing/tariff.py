"""A consumer's tariff: what it pays besides the wholesale price. See `example_tariff.toml`."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

import polars as pl
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from gridsettle.documents import parse_toml, small_file
from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.settings import explained

EXAMPLE = Path(__file__).with_name("example_tariff.toml")

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _in_dollars(rate: Decimal) -> Decimal:
    if abs(rate) >= 1:
        raise ValueError("it is in dollars a kWh, so write 6 cents as 0.06")
    return rate


def _fraction(rate: Decimal) -> Decimal:
    if not 0 <= rate < Decimal("0.5"):
        raise ValueError("it is a fraction, so write 9% as 0.09")
    return rate


def _multiplier(factor: Decimal) -> Decimal:
    if not Decimal("0.8") <= factor <= Decimal("1.5"):
        raise ValueError("it multiplies the energy, so write losses of 3% as 1.03")
    return factor


Figure = Annotated[Decimal, Field(decimal_places=6, gt=-(10**7), lt=10**7)]
PerKwh = Annotated[Figure, AfterValidator(_in_dollars)]


def _periods_in(hours: str) -> set[int]:
    """The half-hours of a range such as 07:00-23:00, which may run past midnight."""
    clock = r"([01]?\d|2[0-3]|24(?=:00)):([03]0)"
    if not (found := re.fullmatch(rf"{clock} ?- ?{clock}", hours.strip())):
        raise ValueError(f"{quoted(hours)} is not a range of whole half-hours, such as 07:00-23:00")
    start, end = (2 * int(found[n]) + int(found[n + 1]) // 30 for n in (1, 3))
    if start == end:
        raise ValueError(f"{quoted(hours)} ends when it starts. The whole day is 00:00-24:00")
    return {(start + n) % 48 + 1 for n in range((end - start - 1) % 48 + 1)}


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Charge(_Part):
    """One line of the bill. Its rates add up."""

    name: str = Field(min_length=1, max_length=60)
    per_kwh: PerKwh | None = None
    peak_per_kwh: PerKwh | None = None
    off_peak_per_kwh: PerKwh | None = None
    per_month: Figure | None = None
    per_kw: Figure | None = None
    contracted_kw: Annotated[Figure, Field(ge=0)] | None = None
    paid_on: Literal["wholesale", "fixed", "both"] = "wholesale"

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.peak_per_kwh is None) != (self.off_peak_per_kwh is None):
            raise ValueError("peak_per_kwh and off_peak_per_kwh must be given together")
        if self.contracted_kw is not None and self.per_kw is None:
            raise ValueError("contracted_kw needs per_kw")
        if all(
            rate is None for rate in (self.per_kwh, self.peak_per_kwh, self.per_month, self.per_kw)
        ):
            raise ValueError(f"{quoted(self.name)} has no rate")
        return self


class Tariff(_Part):
    name: str | None = Field(default=None, max_length=100)
    illustrative: bool = False
    loss_factor: Annotated[Figure, AfterValidator(_multiplier)]
    gst: Annotated[Figure, AfterValidator(_fraction)]
    export_rate: PerKwh | None = None
    export_at_usep: bool = Field(default=False, exclude=True)
    peak_hours: tuple[str, ...] = ()
    peak_days: tuple[Weekday, ...] = get_args(Weekday)
    fixed_plan_adds_losses: bool = False
    charges: tuple[Charge, ...] = Field(default=(), max_length=100)

    @model_validator(mode="before")
    @classmethod
    def _export_price(cls, values: dict[str, object]) -> dict[str, object]:
        if str(values.get("export_rate")).lower() == "usep":
            return values | {"export_rate": None, "export_at_usep": True}
        return values

    @field_validator("peak_hours", "peak_days", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        listed = [given] if isinstance(given, str) else given
        return [str(item).lower() for item in listed] if isinstance(listed, list) else listed

    @model_validator(mode="after")
    def _whole(self) -> Self:
        timed = any(charge.peak_per_kwh is not None for charge in self.charges)
        if timed != bool(self.peak_periods):
            raise ValueError("peak_hours and a charge with peak_per_kwh must be given together")
        if len({charge.name for charge in self.charges}) < len(self.charges):
            raise ValueError("two charges have the same name")
        return self

    @property
    def credits_exports(self) -> bool:
        return self.export_at_usep or self.export_rate is not None

    @property
    def peak_periods(self) -> list[int]:
        return sorted({period for hours in self.peak_hours for period in _periods_in(hours)})

    @property
    def is_peak(self) -> pl.Expr:
        """Whether a row's trading date and period are in the peak hours."""
        days = [get_args(Weekday).index(day) + 1 for day in self.peak_days]
        on_the_day = pl.col("trading_date").dt.weekday().is_in(days)
        return on_the_day & pl.col("period").is_in(self.peak_periods)


def read_tariff(path: Path) -> Tariff:
    try:
        values = parse_toml(path.name, small_file(path), Decimal)
    except OSError as error:
        raise GridsettleError(f"{path}: {error.strerror}.") from None
    try:
        return Tariff.model_validate(values)
    except ValidationError as error:
        raise explained(error, path.name) from None
