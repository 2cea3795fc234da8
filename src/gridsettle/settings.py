"""A workspace's `market.toml`."""

import tomllib
from datetime import date, time
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from gridsettle.errors import GridsettleError
from gridsettle.markets import MARKETS
from gridsettle.words import quoted

SETTINGS_FILE = "market.toml"

Role = Literal["operator", "participant"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class CalendarSettings(_Section):
    """When each step of the cycle falls, counted from the trading day."""

    extra_holidays: tuple[date, ...] = ()
    price_check_days: int = Field(default=1, ge=1, le=30)
    price_check_time: time = time(12, 0)
    final_prices_business_days: int = Field(default=5, ge=1, le=250)
    preliminary_business_days: int = Field(default=6, ge=1, le=250)
    final_business_days: int = Field(default=10, ge=1, le=250)
    payment_days: int = Field(default=20, ge=1, le=366)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        prices, preliminary = self.final_prices_business_days, self.preliminary_business_days
        if not prices <= preliminary <= self.final_business_days:
            raise ValueError(
                "final prices must not fall after the preliminary statement, "
                "nor the preliminary statement after the final"
            )
        return self


class RuleSettings(_Section):
    """Dates that a rule file may name in its `from` and `until` lines."""

    wcq_from: date = date.min


class Settings(_Section):
    """Everything that an operator can set."""

    market: str = "nems"
    role: Role = "operator"
    issuer: str = ""
    synthetic: bool = False
    expect_daily: bool = False
    first_trading_day: date | None = None
    calendar: CalendarSettings = CalendarSettings()
    rules: RuleSettings = RuleSettings()

    @field_validator("market")
    @classmethod
    def _known_market(cls, market: str) -> str:
        if market not in MARKETS:
            raise ValueError(f"the markets are {', '.join(MARKETS)}")
        return market


def check_settings(values: dict[str, object], source: str) -> Settings:
    """Settings from plain values, or an error that names each one that is wrong."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        lines = []
        for detail in error.errors():
            name = ".".join(str(part) for part in detail["loc"])
            cause = detail["msg"].removeprefix("Value error, ")
            if detail["type"] == "extra_forbidden":
                lines.append(f"{source}: there is no setting {name}.")
            elif isinstance(detail["input"], dict):
                lines.append(f"{source}: in {name}, {cause}.")
            else:
                lines.append(f"{source}: {name} cannot be {quoted(detail['input'])}: {cause}.")
        raise GridsettleError("\n".join(lines)) from None


def parse_settings(content: bytes, source: str) -> Settings:
    """Settings from the bytes of a `market.toml`."""
    try:
        values = tomllib.loads(content.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise GridsettleError(f"{source} is not valid TOML in UTF-8: {error}.") from None
    return check_settings(values, source)
