"""The tables of Singapore's market."""

from dataclasses import replace

from gridsettle.validation.books import ACCOUNT, ADMINISTERED_PERIODS, LOSS_FACTOR, PARTICIPANT
from gridsettle.validation.estimates import ESTIMATE_TABLES, FILLED_READINGS
from gridsettle.validation.finance import FINANCE
from gridsettle.validation.nems_clearing import (
    FACILITY,
    NEIGHBOURS,
    NETWORK,
    PERIOD_INPUTS,
    PRICE_CAPS,
)
from gridsettle.validation.nems_contracts import ADJUSTMENTS, CONTRACTS, EMBEDDED_LOADS
from gridsettle.validation.nems_prices import PRICE_FLAGS, PRICES
from gridsettle.validation.nems_results import FEES, RESULTS
from gridsettle.validation.nems_solution import SOLUTION
from gridsettle.validation.regulation import FACTORS, SAMPLES
from gridsettle.validation.table import (
    QUANTITY,
    RATE,
    SHARE,
    TEXT,
    Column,
    by_period,
    decimal,
    standing,
    unsigned,
)

# The marks of a reading that is not an actual one. The rules metered_weq and actual_values repeat it.
ESTIMATE = r"(?i)^([es]\d*|est|sub|estim.*|subst.*|filled)$"
METER = Column("meter", TEXT, "Meter")

STANDING = [
    standing(
        "accounts",
        "Who is settled.",
        [ACCOUNT],
        [
            PARTICIPANT,
            Column("role", TEXT, "What it does", choices=("generator", "retailer", "mssl")),
        ],
    ),
    standing(
        "facilities",
        "Generation and storage facilities, and the accounts they settle to.",
        [FACILITY],
        [
            ACCOUNT,
            Column("kind", TEXT, "Registration", choices=("GRF", "GSF", "PSEUDO_GSF", "ESS")),
            Column(
                "spf",
                decimal(9),
                "Standing probability of failure; blank: 1",
                optional=True,
                sign="positive",
            ),
            Column(
                "contingency",
                TEXT,
                "A secondary GRF trips along with the largest; blank: primary",
                optional=True,
                choices=("primary", "secondary"),
                added_later=True,
            ),
            Column("embedded_group", TEXT, "The embedded group it belongs to", optional=True),
            unsigned("capacity_mw", QUANTITY, "Registered capacity", optional=True),
            unsigned("ramp_up_mw_per_min", QUANTITY, "Fastest rise", optional=True, rounds=True),
            unsigned("ramp_down_mw_per_min", QUANTITY, "Fastest fall", optional=True, rounds=True),
            unsigned(
                "storage_mwh",
                QUANTITY,
                "The most that an ESS holds; blank: no limit",
                optional=True,
                added_later=True,
            ),
            Column(
                "efficiency",
                RATE,
                "The part of its charging that an ESS stores; blank: 1",
                optional=True,
                sign="positive",
                within=SHARE,
                added_later=True,
            ),
        ],
    ),
    standing(
        "tariffs",
        "The operator's uplift and fees.",
        [],
        [
            *(replace(column, within=(-100, 100)) for column in FEES),
            Column(
                "gst",
                RATE,
                "Tax rate, such as 0.09; blank: the standard",
                optional=True,
                sign="fraction",
            ),
        ],
    ),
    standing("meters", "Which account holds each meter.", [METER], [ACCOUNT, LOSS_FACTOR]),
]

METERING = [
    by_period(
        "meter_reads",
        "metering",
        "Energy taken through each meter.",
        [METER],
        [
            unsigned("kwh", decimal(6), "Energy taken", may_be_missing=True, estimable=True),
            Column(
                "quality",
                TEXT,
                "Marks an estimate if it is such as E, S14, estimated, substituted or filled",
                optional=True,
            ),
            unsigned(
                "export_kwh", decimal(6), "Energy sent out; kept, but not settled", optional=True
            ),
        ],
        streams=True,
    ),
    by_period(
        "injections",
        "metering",
        "Energy sent out by each facility.",
        [FACILITY],
        [
            Column(
                "ieq_mwh",
                QUANTITY,
                "IEQ; negative for station load or charging",
                may_be_missing=True,
                estimable=True,
            )
        ],
    ),
    by_period(
        "withdrawals",
        "metering",
        "Energy taken by each account, where it is not summed from meter reads.",
        [ACCOUNT],
        [
            unsigned("weq_mwh", QUANTITY, "WEQ", may_be_missing=True, estimable=True),
            unsigned("wcq_mwh", QUANTITY, "WCQ; blank: WEQ", optional=True, estimable=True),
        ],
    ),
]

_ALL = [
    *STANDING,
    *NETWORK,
    PRICE_CAPS,
    *PERIOD_INPUTS,
    *METERING,
    EMBEDDED_LOADS,
    *CONTRACTS,
    SAMPLES,
    FACTORS,
    *PRICES,
    *SOLUTION,
    NEIGHBOURS,
    PRICE_FLAGS,
    ADMINISTERED_PERIODS,
    *ESTIMATE_TABLES,
    FILLED_READINGS,
    *RESULTS,
    *ADJUSTMENTS,
]
TABLES = {table.name: table for table in (*_ALL, *FINANCE)}

# What clearing reads, and what it gives for each period.
CLEARING_INPUTS = {t.name: t for t in [TABLES["facilities"], *NETWORK, PRICE_CAPS, *PERIOD_INPUTS]}
CLEARED = {table.name: table for table in [*PRICES, *SOLUTION]}
