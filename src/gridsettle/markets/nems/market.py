"""What is fixed about the NEMS."""

from gridsettle.market import Headline, Market
from gridsettle.markets.nems.timetable import TIMETABLE
from gridsettle.validation.nems import TABLES

MARKET = NEMS = Market(
    name="nems",
    title="National Electricity Market of Singapore",
    timetable=TIMETABLE,
    tables=TABLES,
    holders=("accounts", "participant"),
    headline=Headline(
        "USEP", "market_prices", "usep", cap=("capped", "rusep"), spread=("facility_prices", "mep")
    ),
    published=("market_prices", "reserve_prices", "period_rates", "tariffs"),
    own_flows="gridsettle.flows.nems_cycle",
)
