"""What every market's books have in common."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.table import MONEY, RATE, TEXT, Column, by_period, decimal

ACCOUNT = Column("account", TEXT, "Settlement account", reserved_prefix="operator:")
PARTICIPANT = Column("participant", TEXT, "The company that holds the account")
AMOUNT = Column("amount", MONEY, "Positive is paid to the account", absent_is_zero=True)
# A loss factor outside its range is a percentage, or the loss in place of the multiplier.
LOSS_FACTOR = Column(
    "loss_factor", RATE, "Multiplier; blank: 1", optional=True, sign="positive", within=(0.5, 2)
)

ENTRY_KEY = [replace(ACCOUNT, reserved_prefix=None), Column("charge", TEXT, "The rule's code")]
ENTRY_VALUES = [
    AMOUNT,
    Column("quantity_mwh", decimal(4), "The quantity it was charged on", optional=True),
    Column("rate", RATE, "Per MWh, where one rate applies", optional=True),
]

CHARGES = by_period(
    "charges",
    "result",
    "Every amount settled. The other side of each is in an `operator:` account.",
    ENTRY_KEY,
    ENTRY_VALUES,
)

LEFT_OUT = by_period(
    "left_out",
    "result",
    "The accounts that a run could not settle, and why. They have no amount, which is not zero.",
    [ACCOUNT],
    [Column("cause", TEXT, "Why, as a sentence with no full stop")],
)

ADMINISTERED_PERIODS = by_period(
    "administered_periods",
    "finding",
    "The periods whose prices are administered.",
    [],
    [
        Column("option", pl.Int32(), "The method: 1, 2 or 3"),
        Column("previous_day", pl.Date(), "The day that was copied", optional=True),
    ],
)

CORRECTION = Column("correction", pl.Int32(), "1 for the day's first correction, and so on")

ADJUSTMENT_BOOK = by_period(
    "adjustments",
    "adjustment",
    "What a correction or a resettlement changed after a final statement. The day is the one corrected.",
    [*ENTRY_KEY, CORRECTION],
    [
        *ENTRY_VALUES,
        Column("participant", TEXT, "Who held the account on that day", optional=True),
        Column("posted_on", pl.Date(), "The trading day whose statements carry it", optional=True),
    ],
)
