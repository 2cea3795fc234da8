"""What a settlement run gives in Singapore."""

from gridsettle.validation.books import ACCOUNT, AMOUNT, CHARGES, PARTICIPANT
from gridsettle.validation.clearing import FACILITY
from gridsettle.validation.table import (
    FLAG,
    MONEY,
    PRICE,
    QUANTITY,
    RATE,
    TEXT,
    Column,
    by_day,
    by_period,
)

FEES = [
    Column("meuc", RATE, "Monthly energy uplift charge, $/MWh"),
    Column("emc_fee", RATE, "Market operator's fee, $/MWh"),
    Column("pso_fee", RATE, "System operator's fee, $/MWh"),
]


def _part_of_heuc(name: str, meaning: str) -> Column:
    return Column(name, RATE, f"{meaning}, $/MWh", optional=True, added_later=True)


RESULTS = [
    CHARGES,
    by_period(
        "period_rates",
        "result",
        "The rates that a run used.",
        [],
        [
            Column("afp", RATE, "Allocated regulation price, $/MWh"),
            Column("heuc", RATE, "Hourly energy uplift charge, $/MWh"),
            Column("usep", PRICE, "Uniform energy price, $/MWh"),
            *FEES,
            _part_of_heuc("heur", "The part of HEUC that is the market's shortfall or surplus"),
            _part_of_heuc("hlcu", "The part of HEUC that pays for curtailed load"),
        ],
    ),
    by_period(
        "settled_injections",
        "result",
        "The injections last settled, by a run or an adjustment.",
        [FACILITY, ACCOUNT],
        [Column("ieq_mwh", QUANTITY, "IEQ")],
    ),
    by_period(
        "settled_withdrawals",
        "result",
        "The withdrawals last settled, by a run or an adjustment.",
        [ACCOUNT],
        [
            Column("weq_mwh", QUANTITY, "WEQ"),
            Column("wcq_mwh", QUANTITY, "WCQ"),
            Column("estimated", FLAG, "It rests on an estimated reading"),
        ],
    ),
    by_day(
        "net_amounts",
        "Each participant's subtotals, with the adjustments posted on the day.",
        [PARTICIPANT, Column("subtotal", TEXT, "Such as NESC or NMEA")],
        [AMOUNT, Column("taxable", FLAG, "Some of it bears GST")],
    ),
    by_day(
        "invoices",
        "What each participant is paid for the day. Negative is paid by it.",
        [PARTICIPANT],
        [
            Column("net_amount", MONEY, "Before tax"),
            Column("taxable_amount", MONEY, "The part that bears GST"),
            Column("gst_rate", RATE, "On the trading day. An adjustment bears its own day's"),
            Column("gst", MONEY, "Goods and services tax"),
            Column("total", MONEY, "With tax"),
        ],
    ),
    by_period(
        "period_totals",
        "result",
        "Energy settled over all accounts.",
        [],
        [
            Column("injected_mwh", QUANTITY, "All IEQ"),
            Column("withdrawn_mwh", QUANTITY, "All WEQ"),
        ],
    ),
]
