"""What is fixed about the SEM."""

from gridsettle.market import Market
from gridsettle.markets.sem.timetable import TIMETABLE
from gridsettle.validation.sem import TABLES

MARKET = SEM = Market(
    name="sem",
    title="Single Electricity Market of Ireland and Northern Ireland",
    currency=TIMETABLE.currency,
    timetable=TIMETABLE,
    tables=TABLES,
    holders=("units", "account"),
    headline_price=("system_prices", "smp", {"run_type": "EP2"}),
    published=("system_prices", "collapses", "administered_periods"),
)
