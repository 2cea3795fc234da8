"""The fixed facts of each market."""

from dataclasses import dataclass
from datetime import time
from zoneinfo import ZoneInfo


@dataclass(frozen=True)
class Market:
    """`name` also names the market's package, its folder of rules, its suites and its tables."""

    name: str
    title: str
    currency: str
    zone: ZoneInfo
    day_starts: time
    holiday_country: str


NEMS = Market(
    name="nems",
    title="National Electricity Market of Singapore",
    currency="SGD",
    zone=ZoneInfo("Asia/Singapore"),
    day_starts=time(0, 0),
    holiday_country="SG",
)

SEM = Market(
    name="sem",
    title="Single Electricity Market of Ireland and Northern Ireland",
    currency="EUR",
    zone=ZoneInfo("Europe/Dublin"),
    day_starts=time(6, 0),
    holiday_country="IE",
)

MARKETS = {market.name: market for market in [NEMS, SEM]}
