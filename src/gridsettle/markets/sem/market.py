"""What is fixed about the SEM."""

from gridsettle.market import Headline, Market
from gridsettle.markets.sem.timetable import TIMETABLE
from gridsettle.validation.sem import TABLES

MARKET = SEM = Market(
    name="sem",
    title="Single Electricity Market of Ireland and Northern Ireland",
    timetable=TIMETABLE,
    tables=TABLES,
    holders=("units", "account"),
    headline=Headline("SMP", "system_prices", "smp", {"run_type": "EP2"}),
    published=("system_prices", "collapses", "administered_periods"),
    own_flows="gridsettle.flows.sem_cycle",
)
