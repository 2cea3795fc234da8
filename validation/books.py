"""What every market's books have in common."""

from dataclasses import replace

import polars as pl

from gridsettle.validation.table import MONEY, RATE, TEXT, Column, by_period, decimal

ACCOUNT = Column("account", TEXT, "Settlement account", reserved_prefix="operator:")
PARTICIPANT = Column("participant", TEXT, "The company that holds the account")
AMOUNT = Column("amount", MONEY, "Positive is paid to the account", absent_is_zero=True)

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
