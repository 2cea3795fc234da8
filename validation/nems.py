"""The tables of Singapore's market."""

from dataclasses import replace

from gridsettle.validation.books import ACCOUNT, ADMINISTERED_PERIODS, LOSS_FACTOR, PARTICIPANT
from gridsettle.validation.cleared_prices import PRICE_FLAGS, PRICES
from gridsettle.validation.clearing import (
    FACILITIES,
    FACILITY,
    NEIGHBOURS,
    NETWORK,
    PERIOD_INPUTS,
    PRICE_CAPS,
)
from gridsettle.validation.estimates import ESTIMATE_TABLES, FILLED_READINGS
from gridsettle.validation.finance import FINANCE
from gridsettle.validation.nems_contracts import ADJUSTMENTS, CONTRACTS, EMBEDDED_LOADS
from gridsettle.validation.nems_results import FEES, RESULTS
from gridsettle.validation.regulation import FACTORS, SAMPLES
from gridsettle.validation.solution import SOLUTION
from gridsettle.validation.table import (
    QUANTITY,
    RATE,
    TEXT,
    Column,
    by_period,
    decimal,
    standing,
    unsigned,
)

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
    FACILITIES,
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
