"""What only clearing gives: bus prices, flows, violations and each period's totals."""

from gridsettle.validation.cleared_prices import PRICES
from gridsettle.validation.clearing import BUS, LINE_NAME
from gridsettle.validation.table import MONEY, PRICE, QUANTITY, TEXT, Column, by_period

SOLUTION = [
    by_period(
        "bus_prices",
        "finding",
        "The price at each bus that is not islanded. Its three parts sum to it.",
        [BUS],
        [
            Column("price", PRICE, "The cost of one more MW, within the price limits, $/MWh"),
            Column(
                "energy", PRICE, "The load-weighted mean price of the bus's part of the network"
            ),
            Column("loss", PRICE, "What marginal losses add"),
            Column("congestion", PRICE, "What binding limits add"),
            Column("uncapped_price", PRICE, "The price before the limits"),
        ],
    ),
    by_period(
        "line_flows",
        "finding",
        "Flow on each line in service, Type 2 lines included.",
        [LINE_NAME],
        [
            Column("flow_mw", QUANTITY, "Forward flow, between the losses at its two ends"),
            Column("loss_mw", QUANTITY, "By default, half falls at each end"),
            Column("shadow_price", PRICE, "The worth of one more MW forward, where a limit binds"),
        ],
    ),
    by_period(
        "violations",
        "finding",
        "Limits that could not be kept.",
        [
            Column(
                "kind",
                TEXT,
                "Which limit",
                choices=(
                    "deficit",
                    "excess",
                    "line",
                    "security",
                    "ramp_up",
                    "ramp_down",
                    "regulation",
                    "reserve",
                ),
            ),
            Column("name", TEXT, "The bus, line, constraint, facility or service"),
        ],
        [
            Column("violation_mw", QUANTITY, "By how much"),
            Column("penalty", PRICE, "$/MWh"),
        ],
    ),
    by_period(
        "solves",
        "finding",
        "Each period's totals. The objective is the sum of the two costs.",
        [],
        [
            Column("cost_per_hour", MONEY, "All that was cleared, at its offer prices"),
            Column("penalty_per_hour", MONEY, "All violations, at their penalties"),
            Column("load_mw", QUANTITY, "All load"),
            Column("generation_mw", QUANTITY, "All scheduled energy"),
            Column("loss_mw", QUANTITY, "All losses"),
            Column(
                "fallback",
                TEXT,
                "What stood in for a solve that failed; blank: none did",
                optional=True,
                added_later=True,
            ),
        ],
    ),
]

# All that clearing gives for each period.
CLEARED = {table.name: table for table in [*PRICES, *SOLUTION]}
