"""The tables of regulation performance."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.clearing import FACILITY
from gridsettle.validation.table import (
    PRICE,
    QUANTITY,
    RATE,
    TEXT,
    TRADING_DATE,
    Column,
    Table,
    decimal,
    standing,
    unsigned,
)

FACTOR = decimal(4)
GRADES = ("A", "B", "C", "D", "E")

SAMPLES = Table(
    "regulation_samples",
    "telemetry",
    "What a facility was asked for and gave, as changes from its base loading, every 2 to 60 seconds.",
    ("trading_date", "facility", "timestamp"),
    (
        replace(TRADING_DATE, meaning="It follows from the timestamp, and may be left out"),
        FACILITY,
        Column("timestamp", pl.Datetime("ms"), "On the market's clock, unless it has an offset"),
        Column("signal_mw", RATE, "The regulation signal", may_be_missing=True, rounds=True),
        Column("response_mw", RATE, "The response", may_be_missing=True, rounds=True),
    ),
)

FACTORS = standing(
    "regulation_factors",
    "Regulation effectiveness. In a workspace, only an approved assessment can change it.",
    [FACILITY],
    [
        Column("factor", FACTOR, "Its weight in the sharing of FSC", sign="fraction"),
        Column("grade", TEXT, "For information", optional=True, choices=GRADES),
    ],
)

# What `regulation clear` reads. It is no part of a workspace.
TWO_PART_OFFERS = Table(
    "two_part_offers",
    "clearing",
    "One hour's offers under PJM's rules of 2012.",
    ("facility",),
    (
        FACILITY,
        Column("signal", TEXT, "Traditional or fast", choices=("RegA", "RegD")),
        unsigned("capability_mw", QUANTITY, "Offered"),
        unsigned("capability_price", PRICE, "$/MW"),
        unsigned("performance_price", PRICE, "$ for each MW of movement"),
        unsigned(
            "lost_opportunity_cost", PRICE, "$/MW; blank: from its energy offer", optional=True
        ),
        unsigned(
            "mileage_ratio",
            RATE,
            "Its signal's mean movement for each MW, over 30 days",
            optional=True,
        ),
        Column(
            "historic_score", RATE, "The mean of its last 100 hours", optional=True, sign="fraction"
        ),
        unsigned("benefits_factor", RATE, "In place of the curve's", optional=True),
        unsigned("actual_mileage_ratio", RATE, "In the hour", optional=True),
        Column("score", RATE, "In the hour", optional=True, sign="fraction"),
        Column("lmp", PRICE, "Its energy price in the hour, $/MWh", optional=True),
        Column("lmp_before", PRICE, "In the hour before; blank: as in the hour", optional=True),
        Column("lmp_after", PRICE, "In the hour after; blank: as in the hour", optional=True),
        unsigned("minimum_mw", QUANTITY, "Its least output; blank: 0", optional=True),
        Column("ramp_mw_per_min", QUANTITY, "How fast it moves", optional=True, sign="positive"),
    ),
)

ENERGY_SCHEDULES = Table(
    "energy_schedules",
    "clearing",
    "The energy offers that lost opportunity cost is worked out from. One row is a step.",
    ("facility", "up_to_mw"),
    (
        FACILITY,
        Column("up_to_mw", QUANTITY, "The output at which the step ends", sign="positive"),
        Column("price", PRICE, "$/MWh"),
    ),
)

HOURLY_SCORES = Table(
    "hourly_scores",
    "clearing",
    "What `regulation score` prints, as far as `regulation clear` uses it.",
    ("facility", "hour_start"),
    (
        FACILITY,
        Column("hour_start", pl.Datetime("ms"), "When the hour began"),
        unsigned("mileage", RATE, "MW", may_be_missing=True),
        Column("historic_score", RATE, "By then", may_be_missing=True, sign="fraction"),
    ),
)
