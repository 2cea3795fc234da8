"""The `[calendar]` settings of the built-in markets.

They share one model, because a `market.toml` of either has always been able to hold the other's.
"""

from datetime import time
from typing import Self

from pydantic import Field, model_validator

from gridsettle.settings import CalendarSettings


class Timing(CalendarSettings):
    """When each step of the cycle falls, counted from the trading day."""

    price_check_days: int = Field(default=1, ge=1, le=30)
    price_check_time: time = time(12, 0)
    final_prices_business_days: int = Field(default=5, ge=1, le=250)
    preliminary_business_days: int = Field(default=6, ge=1, le=250)
    final_business_days: int = Field(default=10, ge=1, le=250)
    adjustment_business_days: int = Field(default=250, ge=1, le=2500)
    schedule_check_time: time = time(17, 0)
    ex_post_days: int = Field(default=4, ge=1, le=60)
    initial_business_days: int = Field(default=5, ge=1, le=60)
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
