"""The tables of the Irish Single Electricity Market."""

from dataclasses import replace

from gridsettle.validation.books import (
    ACCOUNT,
    ADJUSTMENT_BOOK,
    ADMINISTERED_PERIODS,
    CHARGES,
    LOSS_FACTOR,
)
from gridsettle.validation.estimates import ESTIMATE_TABLES
from gridsettle.validation.finance import FINANCE
from gridsettle.validation.table import (
    PRICE,
    QUANTITY,
    TEXT,
    TRADING_DATE,
    Column,
    Table,
    by_period,
    standing,
    unsigned,
)

UNIT = Column("unit", TEXT, "Generator, interconnector, residual or supplier unit")
RUN_TYPE = Column("run_type", TEXT, "Ex-ante, or ex-post initial", choices=("EA", "EP2"))

_ALL = [
    standing(
        "units",
        "The units, and the accounts that they settle to.",
        [UNIT],
        [
            ACCOUNT,
            Column(
                "kind",
                TEXT,
                "What it is",
                choices=("generator", "interconnector", "residual", "supplier"),
            ),
            LOSS_FACTOR,
        ],
    ),
    by_period(
        "system_prices",
        "prices",
        "The system marginal price of each run.",
        [RUN_TYPE],
        [
            Column("smp", PRICE, "€/MWh", may_be_missing=True, locks=True),
            Column("system_load_mw", QUANTITY, "The load that was scheduled for", optional=True),
        ],
    ),
    by_period(
        "market_schedules",
        "prices",
        "Each generator and interconnector unit's schedule in each run.",
        [RUN_TYPE, UNIT],
        [Column("msq_mw", QUANTITY, "Market schedule quantity", may_be_missing=True, locks=True)],
    ),
    by_period(
        "metered_quantities",
        "metering",
        "Suppliers' demand in every period, and generators' output at least in a collapse.",
        [UNIT],
        [
            unsigned(
                "metered_mwh", QUANTITY, "Generation or demand", may_be_missing=True, estimable=True
            )
        ],
    ),
    by_period(
        "interconnector_flows",
        "metering",
        "The system operators' own trades, by residual unit.",
        [UNIT],
        [
            Column("sieq_mw", QUANTITY, "Export, with its sign", may_be_missing=True),
            Column("siiq_mw", QUANTITY, "Import", may_be_missing=True),
        ],
    ),
    Table(
        "unit_offers",
        "clearing",
        "Each unit's offer for the day. One row is a step. A later file replaces all of a unit's steps.",
        ("trading_date", "unit"),
        (
            TRADING_DATE,
            UNIT,
            Column("price", PRICE, "€/MWh"),
            unsigned("up_to_mw", QUANTITY, "The output at which the step ends"),
        ),
        several_rows=True,
    ),
    ADMINISTERED_PERIODS,
    replace(
        ADMINISTERED_PERIODS,
        name="administered_ex_ante",
        meaning="The periods whose EA run was administered alone. Nothing is settled on it.",
    ),
    by_period(
        "collapses",
        "finding",
        "The periods of each approved system collapse.",
        [],
        [
            Column(
                "given_price",
                PRICE,
                "The operator's price, for when no offer gives one",
                optional=True,
            )
        ],
    ),
    *ESTIMATE_TABLES,
    CHARGES,
    ADJUSTMENT_BOOK,
    by_period(
        "dispatch_quantities",
        "result",
        "An administered day's dispatch quantities.",
        [UNIT],
        [Column("dq_mw", QUANTITY, "DQ; blank until it is metered", optional=True)],
        administered=True,
    ),
    by_period(
        "nominations",
        "result",
        "An administered day's interconnector nominations.",
        [UNIT],
        [Column("miun_mw", QUANTITY, "MIUN", optional=True)],
        administered=True,
    ),
]

TABLES = {table.name: table for table in (*_ALL, *FINANCE)}
