"""The market's tables. Rates are kept in the units that they are published in."""

from gridsettle.authoring import (
    ACCOUNT,
    PARTICIPANT,
    TEXT,
    Column,
    Headline,
    Market,
    by_period,
    decimal,
    market_tables,
    standing,
)
from india_deviation.timetable import TIMETABLE

KINDS = (
    "link",
    "flat_seller",
    "seller",
    "solar",
    "wind",
    "buyer",
    "rich_state",
    "super_rich_state",
)
ENERGY, RATE = decimal(6), decimal(4)

ENTITIES = standing(
    "entities",
    "Who is settled, and by which rule. The published files do not give the kind.",
    [ACCOUNT],
    [Column("kind", TEXT, "Blank: not yet known", optional=True, choices=KINDS), PARTICIPANT],
)

BLOCKS = by_period(
    "blocks",
    "metering",
    "Each entity's energy and rates in each block.",
    [ACCOUNT],
    [
        Column("frequency_hz", decimal(2), "The grid's mean frequency", may_be_missing=True),
        Column("actual_mwh", ENERGY, "Injected, or drawn by a buyer", may_be_missing=True),
        Column("schedule_mwh", ENERGY, "Scheduled, in the same way", may_be_missing=True),
        Column("sras_mwh", ENERGY, "Secondary reserve that was despatched", may_be_missing=True),
        Column(
            "capacity_mwh", ENERGY, "A wind or solar seller's available capacity", optional=True
        ),
        Column("normal_rate", RATE, "Paise per kWh", may_be_missing=True),
        Column("variable_charge", RATE, "Paise per kWh", optional=True),
        Column("hybrid_rate", RATE, "Paise per kWh", optional=True),
        Column("reference_rate", RATE, "Paise per kWh", optional=True),
        Column("day_ahead_price", RATE, "Paise per kWh", optional=True),
        Column("ppa_rate", RATE, "Rupees per MWh, though it is headed p/MWh", optional=True),
    ],
)

GRID = by_period(
    "grid",
    "result",
    "The state of the grid in each block.",
    [],
    [
        Column("frequency_hz", decimal(2), "The grid's mean frequency", optional=True),
        Column("normal_rate", decimal(3), "The highest area's, in rupees per MWh", optional=True),
    ],
)

MARKET = Market(
    name="india-deviation",
    title="Deviation Settlement of India's Western Region",
    timetable=TIMETABLE,
    tables=market_tables(ENTITIES, BLOCKS, GRID),
    holders=("entities", "participant"),
    headline=Headline("Highest normal rate", "grid", "normal_rate"),
    published=("grid",),
)
