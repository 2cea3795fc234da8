from gridsettle.authoring import (
    ACCOUNT,
    PARTICIPANT,
    Column,
    Headline,
    Market,
    by_period,
    decimal,
    market_tables,
    standing,
)
from hourly.timetable import TIMETABLE

MARKET = Market(
    name="hourly",
    title="Hourly Market",
    timetable=TIMETABLE,
    tables=market_tables(
        standing("members", "Who is settled.", [ACCOUNT], [PARTICIPANT]),
        by_period("spot", "prices", "The price.", [], [Column("price", decimal(2), "CHF/MWh")]),
        by_period(
            "use", "metering", "What is taken.", [ACCOUNT], [Column("mwh", decimal(3), "MWh")]
        ),
    ),
    holders=("members", "participant"),
    headline=Headline("Spot", "spot", "price"),
    published=("spot",),
)
