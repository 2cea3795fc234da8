"""The settings of the clearing and regulation engines."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from gridsettle.settings.section import Section

IslandedPricing = Literal["rerun", "neighbours", "usep", "pjm", "caiso", "ercot"]


class Weights(Section):
    correlation: PositiveFloat = 1
    delay: NonNegativeFloat = 0
    precision: NonNegativeFloat = 1

    def __str__(self) -> str:
        return ", ".join(f"{part} by {weight:g}" for part, weight in self)


class RegulationSettings(Section):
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


class Penalties(Section):
    """What breaking a limit costs, $/MWh. Only the first is published."""

    energy: PositiveFloat = 5000
    line: PositiveFloat = 20000
    ramp: PositiveFloat = 15000
    security: PositiveFloat = 10000
    regulation: PositiveFloat = 1000
    primary: PositiveFloat = 1500
    secondary: PositiveFloat = 1250
    contingency: PositiveFloat = 1000


class DefaultLine(Section):
    """The Type 2 line of a unit that has no default line of its own."""

    resistance_pu: NonNegativeFloat = 0.0002
    reactance_pu: PositiveFloat = 0.01
    rating_mw: PositiveFloat | None = None
    fixed_loss_mw: NonNegativeFloat = 0


class ClearingSettings(Section):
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
    islanded_pricing_from: dict[date, IslandedPricing] = Field(default={})
    penalties: Penalties = Penalties()
    default_line: DefaultLine = DefaultLine()

    def islanded_pricing_on(self, day: date) -> IslandedPricing:
        began = [first for first in self.islanded_pricing_from if first <= day]
        return self.islanded_pricing_from[max(began)] if began else self.islanded_pricing
