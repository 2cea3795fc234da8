"""What is fixed about the NEMS."""

from gridsettle.market import Market
from gridsettle.markets.nems.timetable import TIMETABLE
from gridsettle.validation.nems import TABLES

MARKET = NEMS = Market(
    name="nems",
    title="National Electricity Market of Singapore",
    currency=TIMETABLE.currency,
    timetable=TIMETABLE,
    tables=TABLES,
    holders=("accounts", "participant"),
    headline_price=("market_prices", "usep", {}),
    published=("market_prices", "reserve_prices", "period_rates", "tariffs"),
)
