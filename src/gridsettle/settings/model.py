"""Every section of a workspace's `market.toml`, and the whole."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gridsettle.formatting import quoted
from gridsettle.installed import DEFAULT_MARKET, market_module, require_market
from gridsettle.settings.engines import ClearingSettings, RegulationSettings
from gridsettle.settings.reading import ReadOptions
from gridsettle.settings.section import Section

Role = Literal["operator", "participant"]
# Which of a day's pricing runs to administer, in a market that has two.
PricingRun = Literal["EA", "EP2", "both"]


class CalendarSettings(Section):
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


class RuleSettings(Section):
    """Dates that a rule file may name in its `from` and `until` lines."""

    wcq_from: date = date.min
    regulation_factor_from: date = date.max


class ServerSettings(Section):
    """The Prefect server that stays between commands."""

    idle_minutes: NonNegativeFloat = 30
    keep_history_days: int | None = Field(default=None, ge=1, le=36500, strict=True)

    @property
    def idle_seconds(self) -> float:
        return self.idle_minutes * 60


class LimitSettings(Section):
    """What each rule may take, where a user's own rules are among them."""

    rule_seconds: float = Field(default=60, gt=0, le=10**6)
    rule_memory_mb: int = Field(default=2000, ge=300, le=10**8)

    def at_least(self, other: "LimitSettings") -> "LimitSettings":
        return LimitSettings(**{name: max(value, getattr(other, name)) for name, value in self})


class EstimationSettings(Section):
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


class PaymentSettings(Section):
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
    ledger_codes: dict[str, str] = Field(default={})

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


class DisputeSettings(Section):
    """The time to dispute a statement and to answer, which are ours, and the largest attachment."""

    business_days: int = Field(default=20, ge=1, le=2500)
    answer_business_days: int = Field(default=10, ge=1, le=2500)
    attachment_mb: int = Field(default=5, ge=1, le=100)


class Settings(Section):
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
