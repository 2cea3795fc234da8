"""A workspace's `market.toml`."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gridsettle.documents import parse_toml, small_file
from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.installed import DEFAULT_MARKET, market_module, require_market

SETTINGS_FILE = "market.toml"

Role = Literal["operator", "participant"]
# Which of a day's pricing runs to administer, in a market that has two.
PricingRun = Literal["EA", "EP2", "both"]
IslandedPricing = Literal["rerun", "neighbours", "usep", "pjm", "caiso", "ercot"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class CalendarSettings(_Section):
    """The `[calendar]` settings. A market's own subclass adds when each of its steps falls."""

    extra_holidays: tuple[date, ...] = ()
    removed_holidays: tuple[date, ...] = ()

    @classmethod
    def of(cls, settings: "Settings") -> Self:
        """A workspace's, as its market's own model."""
        assert isinstance(settings.calendar, cls)
        return settings.calendar

    @model_validator(mode="after")
    def _possible_holidays(self) -> Self:
        for day in self.removed_holidays:
            if day in self.extra_holidays:
                raise ValueError(f"{day} is in both extra_holidays and removed_holidays")
            if day.weekday() > 4:
                raise ValueError(
                    f"removed_holidays has {day}, but a weekend is never a business day"
                )
        return self


class RuleSettings(_Section):
    """Dates that a rule file may name in its `from` and `until` lines."""

    wcq_from: date = date.min
    regulation_factor_from: date = date.max


class Weights(_Section):
    correlation: PositiveFloat = 1
    delay: NonNegativeFloat = 0
    precision: NonNegativeFloat = 1

    def __str__(self) -> str:
        return ", ".join(f"{part} by {weight:g}" for part, weight in self)


class RegulationSettings(_Section):
    """How effectiveness is assessed. `grades` are the least factors of A, B, C and D."""

    option: Literal["A", "B"] = "A"
    option_b_weights: Weights = Weights()
    window_days: int = Field(default=91, ge=1, le=732)
    grades: tuple[Decimal, ...] = Field(
        default=tuple(Decimal(n) / 10 for n in (9, 8, 7, 6)), min_length=4, max_length=4
    )
    benefits_curve: tuple[tuple[Decimal, Decimal], ...] = Field(
        default=((Decimal(9), Decimal("2.5")), (Decimal(40), Decimal(1))), min_length=2
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(
            higher <= lower
            for higher, lower in pairwise([Decimal("1.0001"), *self.grades, Decimal(0)])
        ):
            raise ValueError("the grades must fall, from 1 to above 0")
        if any(a[0] >= b[0] or a[1] < b[1] for a, b in pairwise(self.benefits_curve)):
            raise ValueError("the benefits curve must not rise, and its percentages must")
        return self


class Penalties(_Section):
    """What breaking a limit costs, $/MWh. Only the first is published."""

    energy: PositiveFloat = 5000
    line: PositiveFloat = 20000
    ramp: PositiveFloat = 15000
    security: PositiveFloat = 10000
    regulation: PositiveFloat = 1000
    primary: PositiveFloat = 1500
    secondary: PositiveFloat = 1250
    contingency: PositiveFloat = 1000


class DefaultLine(_Section):
    """The Type 2 line of a unit that has no default line of its own."""

    resistance_pu: NonNegativeFloat = 0.0002
    reactance_pu: PositiveFloat = 0.01
    rating_mw: PositiveFloat | None = None
    fixed_loss_mw: NonNegativeFloat = 0


class ClearingSettings(_Section):
    """The rules of the clearing engine."""

    losses: bool = True
    loss_points: int = Field(default=9, ge=3, le=101)
    unrated_span_mw: PositiveFloat = 1000
    receiving_end_loss_share: float = Field(default=0.5, ge=0, le=1)
    price_cap: PositiveFloat = 4500
    regulation_price_cap: PositiveFloat = 300
    time_limit_seconds: PositiveFloat = 120
    two_way_type_2_from: date = date(2007, 2, 9)
    islanded_pricing: IslandedPricing = "rerun"
    islanded_pricing_from: dict[date, IslandedPricing] = {}
    penalties: Penalties = Penalties()
    default_line: DefaultLine = DefaultLine()

    def islanded_pricing_on(self, day: date) -> IslandedPricing:
        began = [first for first in self.islanded_pricing_from if first <= day]
        return self.islanded_pricing_from[max(began)] if began else self.islanded_pricing


def _one_or_several(given: object) -> object:
    """A number is taken as text, and a list of one as that one."""
    listed = given if isinstance(given, list | tuple) else [given]
    names = tuple(str(item) if isinstance(item, int) else item for item in listed)
    return names[0] if len(names) == 1 else names or None


class ReadOptions(_Section):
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


def read_options(values: Mapping[str, object]) -> ReadOptions:
    """Options from plain values. One that is None is not given."""
    given = {name: value for name, value in values.items() if value is not None}
    return check_settings({"reading": given}, "The options").reading


class ServerSettings(_Section):
    """The Prefect server that stays between commands."""

    idle_minutes: NonNegativeFloat = 30
    keep_history_days: int | None = Field(default=None, ge=1, le=36500, strict=True)

    @property
    def idle_seconds(self) -> float:
        return self.idle_minutes * 60


class LimitSettings(_Section):
    """What each rule may take, where a user's own rules are among them."""

    rule_seconds: float = Field(default=60, gt=0, le=10**6)
    rule_memory_mb: int = Field(default=2000, ge=300, le=10**8)

    def at_least(self, other: "LimitSettings") -> "LimitSettings":
        return LimitSettings(**{name: max(value, getattr(other, name)) for name, value in self})


class EstimationSettings(_Section):
    """Whether a run that is due estimates by itself, and up to what share of the day's withdrawals."""

    at_deadline: bool = False
    most_share: Decimal = Field(default=Decimal("0.05"), ge=0, le=1)


BOOK_ACCOUNTS = (
    "bank",
    "receivable",
    "payable",
    "prepayment",
    "accrual",
    "output_tax",
    "input_tax",
)
_Share = Annotated[Decimal, Field(gt=0, le=1, decimal_places=6)]


class PaymentSettings(_Section):
    """Invoices from `first_trading_day` on are followed to the bank. No number here is a market's own."""

    first_trading_day: date
    payment_business_days: int = Field(default=3, ge=0, le=250)
    interest_rate: Decimal = Field(default=Decimal("0.06"), ge=0, le=1, decimal_places=6)
    warn_above: _Share = Decimal("0.6")
    call_above: _Share = Decimal("0.7")
    call_to: _Share = Decimal("0.5")
    call_business_days: int = Field(default=2, ge=1, le=250)
    ending_business_days: int = Field(default=10, ge=0, le=250)
    legal_name: str | None = None
    address: str | None = None
    tax_id: str | None = None
    bank_account: str | None = None
    ledger_codes: dict[str, str] = {}

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if max(self.warn_above, self.call_to) > self.call_above:
            raise ValueError("neither warn_above nor call_to can be more than call_above")
        for name in self.ledger_codes:
            if name not in BOOK_ACCOUNTS and not name.startswith("operator:"):
                raise ValueError(
                    f"ledger_codes has {quoted(name)}, which is not an operator: "
                    f"account or one of {', '.join(BOOK_ACCOUNTS)}"
                )
        return self


class DisputeSettings(_Section):
    """The time to dispute a statement and to answer, which are ours, and the largest attachment."""

    business_days: int = Field(default=20, ge=1, le=2500)
    answer_business_days: int = Field(default=10, ge=1, le=2500)
    attachment_mb: int = Field(default=5, ge=1, le=100)


class Settings(_Section):
    """Everything that an operator can set."""

    market: str = DEFAULT_MARKET
    package: str | None = None
    """What must be installed for the market, unless it is built in."""
    role: Role = "operator"
    issuer: str = ""
    synthetic: bool = False
    expect_daily: bool = False
    first_trading_day: date | None = None
    last_trading_day: date | None = None
    authorise: tuple[Literal["preliminary", "final", "initial", "repriced", "m4", "m13"], ...] = ()
    approve_adjustments_above: Decimal | None = Field(default=None, ge=0)
    resettle_above: Decimal | None = Field(default=None, ge=0)
    keep_statements_days: int | None = Field(default=None, ge=1, le=36500, strict=True)
    calendar: SerializeAsAny[CalendarSettings] = Field(default={}, validate_default=True)
    reading: ReadOptions = ReadOptions()
    estimation: EstimationSettings = EstimationSettings()
    payments: PaymentSettings | None = None
    disputes: DisputeSettings = DisputeSettings()
    server: ServerSettings = ServerSettings()
    rules: RuleSettings = RuleSettings()
    limits: LimitSettings = LimitSettings()
    clearing: ClearingSettings = ClearingSettings()
    regulation: RegulationSettings = RegulationSettings()

    @model_validator(mode="after")
    def _possible_in_role(self) -> Self:
        if self.role != "operator" and self.rules.regulation_factor_from != date.max:
            raise ValueError(
                "regulation_factor_from needs the whole market's schedules, so only "
                "an operator can set it"
            )
        return self

    @field_validator("reading")
    @classmethod
    def _no_profile(cls, reading: ReadOptions) -> ReadOptions:
        if reading.profile is not None:
            raise ValueError("a profile cannot be named")
        return reading

    @field_validator("calendar", mode="before")
    @classmethod
    def _as_the_markets(cls, given: object, info: ValidationInfo) -> object:
        if "market" not in info.data:
            return CalendarSettings()
        require_market(info.data["market"], info.data.get("package"))
        timetable = market_module(info.data["market"], "timetable").TIMETABLE
        return timetable.timing.model_validate(given)

    @model_validator(mode="after")
    def _possible_in_market(self) -> Self:
        if names := market_module(self.market, "timetable").TIMETABLE.unusable(self):
            raise ValueError(f"the market {self.market} has no use for {', '.join(names)}")
        return self


def check_settings(values: dict[str, object], source: str) -> Settings:
    """Settings from plain values, or an error that names each one that is wrong."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise explained(error, source) from None


def explained(error: ValidationError, source: str) -> GridsettleError:
    """Pydantic's findings, in the user's words."""
    lines = []
    for detail in error.errors():
        name = ".".join(str(part) for part in detail["loc"])
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden":
            lines.append(f"{source}: there is no setting {name}.")
        elif detail["type"] == "missing":
            lines.append(f"{source}: {name} must be given.")
        elif isinstance(detail["input"], dict):
            lines.append(f"{source}: in {name or 'these settings'}, {cause}.")
        else:
            lines.append(f"{source}: {name} cannot be {quoted(detail['input'])}: {cause}.")
    return GridsettleError("\n".join(lines))


def changed_settings(settings: Settings, changes: Iterable[str], flag: str = "--set") -> Settings:
    """The settings with some changes, each a line of TOML such as rules.wcq_from=2030-01-01."""
    values = settings.model_dump()
    for change in changes:
        name, _, text = (part.strip() for part in change.partition("="))
        *sections, key = name.split(".")
        try:
            value = parse_toml(flag, f"value = {text}".encode(errors="replace"))["value"]
        except GridsettleError:
            value = text
        place = values
        for section in sections:
            place = place[section] if isinstance(place.get(section), dict) else {}
        if key not in place:
            raise GridsettleError(f"--set: there is no setting {quoted(name)}.")
        place[key] = value
    return check_settings(values, flag)


def settings_beside(source: object) -> Settings:
    """The settings of a folder of tables that has a `market.toml`, else the defaults."""
    if isinstance(source, Path) and (path := source / SETTINGS_FILE).is_file():
        return parse_settings(small_file(path), str(path))
    return Settings()


def parse_settings(content: bytes, source: str) -> Settings:
    """Settings from the bytes of a `market.toml`."""
    return check_settings(parse_toml(source, content), source)
