"""Singapore's contracts, curtailments, embedded loads and metering-error adjustments."""

from dataclasses import replace

from gridsettle.validation.books import (
    ACCOUNT,
    ADJUSTMENT_BOOK,
    CORRECTION,
)
from gridsettle.validation.clearing import FACILITY
from gridsettle.validation.table import (
    PRICE,
    QUANTITY,
    RATE,
    SHARE,
    TEXT,
    Column,
    by_period,
    unsigned,
)

# Far more than the whole market takes in a half-hour, so a quantity beyond it is not in MWh.
_MOST_MWH = 50_000

EMBEDDED_LOADS = by_period(
    "embedded_loads",
    "metering",
    "The load behind each embedded group.",
    [Column("embedded_group", TEXT, "As in `facilities`")],
    [unsigned("wpq_mwh", QUANTITY, "WPQ", may_be_missing=True, within=(0, _MOST_MWH))],
)

CONTRACTS = [
    by_period(
        "bilaterals",
        "contracts",
        "Energy sold from one account to another. Zeros take a contract back.",
        [replace(ACCOUNT, name="seller"), replace(ACCOUNT, name="buyer")],
        [
            unsigned("baq_mwh", QUANTITY, "A fixed quantity", within=(0, _MOST_MWH)),
            unsigned("bwf", RATE, "A part of the buyer's WEQ", within=SHARE),
            unsigned("bif", RATE, "A part of the seller's IEQ", within=SHARE),
        ],
    ),
    by_period(
        "vesting",
        "contracts",
        "Hedges between generators and the MSSL, in whole days.",
        [ACCOUNT],
        [
            Column("hedge_price", PRICE, "$/MWh", within=(-10_000, 10_000)),
            unsigned("hedge_mwh", QUANTITY, "The quantity hedged", within=(0, _MOST_MWH)),
        ],
        whole_days=True,
    ),
    by_period(
        "transmission_rights",
        "contracts",
        "Hedges between USEP and a facility's price.",
        [ACCOUNT, FACILITY],
        [Column("ftq_mwh", QUANTITY, "FTQ", within=(-_MOST_MWH, _MOST_MWH))],
    ),
    by_period(
        "curtailments",
        "contracts",
        "Load curtailed under the demand response scheme. No row, no curtailment; zero takes one back.",
        [ACCOUNT],
        [unsigned("lcq_mwh", QUANTITY, "LCQ", may_be_missing=True, within=(0, _MOST_MWH))],
    ),
]

_FINAL_RATES = ("usep", "afp", "heuc", "meuc", "pso_fee", "emc_fee")

ADJUSTMENTS = [
    ADJUSTMENT_BOOK,
    by_period(
        "withdrawal_errors",
        "adjustment",
        "The changes in load behind each adjustment.",
        [ACCOUNT, CORRECTION],
        [
            Column("delta_weq_mwh", QUANTITY, "The change in WEQ"),
            Column("delta_wcq_mwh", QUANTITY, "The change in WCQ"),
            *(Column(name, RATE, "As in the final statement, $/MWh") for name in _FINAL_RATES),
        ],
    ),
]
