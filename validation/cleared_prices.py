"""The prices and schedules that clearing gives, which may also be imported, and the flags on them."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.clearing import FACILITY
from gridsettle.validation.table import (
    FLAG,
    LINE,
    PRICE,
    QUANTITY,
    RATE,
    TEXT,
    Column,
    by_period,
    unsigned,
)

RESERVE_GROUP = Column("reserve_group", TEXT, "Reserve provider group, such as PRIRESA")


def _published(name: str, meaning: str) -> Column:
    return Column(name, RATE, f"{meaning}, as published, $/MWh", optional=True)


PRICES = [
    by_period(
        "market_prices",
        "prices",
        "Market-wide prices, and the rates that the operator publishes with them.",
        [],
        [
            Column("usep", PRICE, "Uniform energy price, $/MWh", may_be_missing=True, locks=True),
            Column("mfp", PRICE, "Regulation price, $/MWh", optional=True, locks=True),
            Column("demand_mw", QUANTITY, "Forecast demand", optional=True),
            Column("wep", PRICE, "All-in price, as published, $/MWh", optional=True),
            _published("afp", "Allocated regulation price"),
            _published("heuc", "Hourly energy uplift charge"),
            _published("meuc", "Monthly energy uplift charge"),
            _published("emc_fee", "Market operator's fee"),
            _published("pso_fee", "System operator's fee"),
            _published("hlcu", "The part of HEUC that pays for curtailed load"),
            unsigned(
                "lcp",
                PRICE,
                "Load curtailment price, $/MWh",
                optional=True,
                locks=True,
                within=(0, 4500),
            ),
            Column(
                "rusep", PRICE, "USEP with no temporary price cap, $/MWh", optional=True, locks=True
            ),
            Column(
                "moving_average",
                PRICE,
                "The mean RUSEP of this period and the 47 before, but for any that are `unaveraged`",
                optional=True,
            ),
            Column("threshold", PRICE, "A moving average above this starts the cap", optional=True),
            Column("capped", FLAG, "The temporary price cap applied", optional=True, locks=True),
            Column(
                "unaveraged",
                FLAG,
                "EMC gave the period no moving average, and leaves it out of later ones",
                optional=True,
                added_later=True,
            ),
        ],
    ),
    by_period(
        "facility_prices",
        "prices",
        "The price at each facility.",
        [FACILITY],
        [
            Column("mep", PRICE, "Market energy price, $/MWh", may_be_missing=True, locks=True),
            Column("method", TEXT, "How the price was found", optional=True),
            Column("buses", TEXT, "The buses that it came from", optional=True),
            Column("anomalous", FLAG, "It is not a locational price", optional=True),
        ],
    ),
    by_period(
        "reserve_prices",
        "prices",
        "The price of reserve from each group.",
        [RESERVE_GROUP],
        [Column("mrp", PRICE, "Market reserve price, $/MWh", may_be_missing=True, locks=True)],
    ),
    by_period(
        "schedules",
        "prices",
        "Energy and regulation scheduled from each facility.",
        [FACILITY],
        [
            Column(
                "energy_mw", QUANTITY, "Scheduled energy; negative is charging", may_be_missing=True
            ),
            unsigned("regulation_mw", QUANTITY, "Scheduled regulation; blank: none", optional=True),
            Column("start_mw", QUANTITY, "The output that it ramped from", optional=True),
            unsigned(
                "stored_start_mwh", QUANTITY, "What an ESS held as the period began", optional=True
            ),
            unsigned(
                "stored_end_mwh", QUANTITY, "What this schedule leaves it with", optional=True
            ),
        ],
    ),
    by_period(
        "reserve_schedules",
        "prices",
        "Reserve scheduled from each facility.",
        [FACILITY, RESERVE_GROUP],
        [unsigned("reserve_mw", QUANTITY, "Scheduled reserve", may_be_missing=True)],
    ),
]


def is_lcp_alone(rows: pl.DataFrame) -> bool:
    """Whether a file's rows carry LCP and no other price. Only such a file can join cleared prices."""
    return set(rows.columns) == {"trading_date", "period", "lcp", LINE}


PRICE_FLAGS = by_period(
    "price_flags",
    "finding",
    "Prices that looked wrong when they were checked. A flag makes its period provisional.",
    [
        replace(
            FACILITY, meaning="The facility; or USEP, MFP or MRP for a price of the whole market"
        )
    ],
    [
        Column("price", PRICE, "The price that was checked", optional=True),
        Column("reference_price", PRICE, "The median of its neighbours", optional=True),
        Column("reason", TEXT, "Why it was flagged, and the likely cause"),
    ],
)
