"""The tables that the clearing engine reads, and what clearing remembers."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from gridsettle.validation.books import ACCOUNT
from gridsettle.validation.table import (
    FLAG,
    PRICE,
    QUANTITY,
    RATE,
    SHARE,
    TEXT,
    TRADING_DATE,
    Column,
    Table,
    by_period,
    decimal,
    standing,
    unsigned,
)


class ReserveGroup(NamedTuple):
    service: str
    effectiveness: float


RESERVE_CLASSES = {"primary": "PRIRES", "secondary": "SECRES", "contingency": "CONRES"}

# The ratios are those seen between the groups' prices in EMC's MRP files.
RESERVE_GROUPS = {
    prefix + letter: ReserveGroup(service, effectiveness)
    for service, prefix in RESERVE_CLASSES.items()
    for letter, effectiveness in zip("ABCDE", (1, 0.85, 0.75, 0.60, 0.25), strict=True)
}

FACILITY = Column("facility", TEXT, "Generation facility")
BUS = Column("bus", TEXT, "Bus")
LINE_NAME = Column("line", TEXT, "Line or transformer")
UNIT = Column("unit", TEXT, "Generating unit")


def _optional(name: str, meaning: str) -> Column:
    return unsigned(name, QUANTITY, meaning, optional=True, rounds=True)


def _impedance(name: str) -> Column:
    meaning = "Per unit on 100 MVA. A real line needs it, unless it has susceptance_pu"
    return Column(name, decimal(10), meaning, optional=True, rounds=True)


def _points_make_a_curve() -> dict[str, pl.Expr]:
    return {"is not from 3 to 101": pl.col("loss_points").is_between(3, 101)}


def _less_than_all() -> dict[str, pl.Expr]:
    return {"is not below 1. Write 2% as 0.02": pl.col("loss_factor") < 1}


def _bids_lie_below_offers() -> dict[str, pl.Expr]:
    """Otherwise a battery would be paid to charge and discharge at once."""
    price, mw = pl.col("price"), pl.col("quantity_mw")
    lowest_offer = pl.when(mw > 0).then(price).min().over("trading_date", "period", "facility")
    cause = (
        "is a bid to charge, since its quantity is negative, but is not below the facility's "
        "lowest offer in that period"
    )
    return {cause: ((mw >= 0) | (price < lowest_offer)).fill_null(True)}


_PRICE = Column("price", PRICE, "$/MWh")
_SIZE = unsigned("quantity_mw", QUANTITY, "The tranche's own size")


def _offers(name: str, meaning: str, *values: Column) -> Table:
    meaning += " One row is a tranche. A later file replaces all of a facility's rows in a period."
    return by_period(name, "clearing", meaning, [FACILITY], list(values), several_rows=True)


FACILITIES = standing(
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
)

NETWORK = [
    standing(
        "buses",
        "The network's buses.",
        [BUS],
        [
            Column("substation", TEXT, "The substation that it is in", optional=True),
            _optional("voltage_kv", "Voltage level"),
            Column("fictional", FLAG, "Never a source of an islanded price", optional=True),
        ],
    ),
    standing(
        "lines",
        "What joins the buses. A notional line has no impedance, loss or limit. A dc line carries "
        "whatever is cheapest within its ratings.",
        [LINE_NAME],
        [
            Column("from_bus", TEXT, "Forward flow leaves here"),
            Column("to_bus", TEXT, "Forward flow arrives here"),
            Column("kind", TEXT, "Blank: real", optional=True, choices=("real", "notional", "dc")),
            _impedance("resistance_pu"),
            _impedance("reactance_pu"),
            _optional("rating_mw", "Limit on forward flow; blank: none"),
            _optional("reverse_rating_mw", "Limit on reverse flow; blank: as forward"),
            _optional("fixed_loss_mw", "Loss at no flow"),
            Column(
                "phase_shift_deg",
                RATE,
                "Positive holds back forward flow",
                optional=True,
                rounds=True,
                within=(-360, 360),
            ),
            Column(
                "susceptance_pu",
                decimal(10),
                "Flow is 100 × this × the angle difference; blank: X ÷ (R² + X²)",
                optional=True,
                rounds=True,
                added_later=True,
            ),
            Column(
                "loss_points",
                pl.Int32(),
                "Points on its loss curve; blank: as in the settings",
                optional=True,
                added_later=True,
                further_tests=_points_make_a_curve,
            ),
        ],
    ),
    standing(
        "loss_segments",
        "A line's losses, in place of the curve that its resistance gives. One row is a "
        "segment. A later file replaces all of a line's rows in a direction.",
        [LINE_NAME, Column("direction", TEXT, "Of the flow", choices=("forward", "reverse"))],
        [
            Column(
                "up_to_mw",
                QUANTITY,
                "The flow at which the segment ends, counted from zero",
                sign="positive",
                rounds=True,
            ),
            Column(
                "loss_factor",
                decimal(10),
                "The part of each MW in the segment that is lost. It never falls as flow rises",
                sign="not negative",
                rounds=True,
                further_tests=_less_than_all,
            ),
        ],
        several_rows=True,
    ),
    standing(
        "units",
        "Where each facility's units are. A shared steam turbine has a row for each facility.",
        [UNIT, FACILITY],
        [
            replace(BUS, meaning="Where it is when synchronised"),
            Column("main_default_bus", TEXT, "Where it is joined when not"),
            Column("alternate_default_bus", TEXT, "Where it is joined if that bus is islanded"),
            Column("default_line", TEXT, "The line that its Type 2 line copies", optional=True),
            Column(
                "proportion",
                RATE,
                "Its part in the facility's output",
                optional=True,
                sign="positive",
                rounds=True,
            ),
            Column(
                "price_conversion_factor",
                RATE,
                "Used only before 9 February 2007; blank: 1",
                optional=True,
                sign="positive",
                within=(0, 2),
            ),
        ],
    ),
]


def _limit(name: str, meaning: str, most: int, *, optional: bool = True) -> Column:
    default = f"; blank: {most:,} × energy_cap ÷ 4,500" * optional
    meaning = f"The most that {meaning} may be while the cap applies{default}"
    return Column(name, PRICE, meaning, optional=optional, sign="positive", within=(0, most))


PRICE_CAPS = standing(
    "price_caps",
    "The temporary price cap, in $/MWh. With no row in force, there is none.",
    [],
    [
        Column("threshold", PRICE, "A moving average above this starts the cap", sign="positive"),
        _limit("energy_cap", "a bus price", 4500, optional=False),
        _limit("regulation_cap", "the regulation price", 300),
        _limit("primary_cap", "the primary reserve price", 4250),
        _limit("contingency_cap", "the contingency reserve price", 3250),
    ],
)

OFFERS = ("energy_offers", "regulation_offers", "reserve_offers")

PERIOD_INPUTS = [
    by_period(
        "loads",
        "clearing",
        "Forecast load. A bus with no row has none.",
        [BUS],
        [Column("load_mw", QUANTITY, "Negative is an injection", may_be_missing=True, rounds=True)],
    ),
    _offers(
        "energy_offers",
        "Offers of energy, and an ESS's bids to charge.",
        replace(
            _PRICE,
            meaning="$/MWh. Every bid lies below every offer",
            further_tests=_bids_lie_below_offers,
        ),
        replace(_SIZE, meaning="The tranche's own size. Negative is a bid to charge", sign="any"),
    ),
    _offers("regulation_offers", "Offers of regulation.", _PRICE, _SIZE),
    _offers(
        "reserve_offers",
        "Offers of reserve.",
        Column("reserve_group", TEXT, "Class and group", choices=tuple(RESERVE_GROUPS)),
        _PRICE,
        _SIZE,
    ),
    by_period(
        "requirements",
        "clearing",
        "Regulation and reserve to be bought. No row, no requirement.",
        [Column("service", TEXT, "What is needed", choices=("regulation", *RESERVE_CLASSES))],
        [
            unsigned("minimum_mw", QUANTITY, "The least to buy"),
            Column(
                "risk_factor",
                RATE,
                "Reserve also covers this times the largest risk",
                optional=True,
                sign="not negative",
                within=(0, 10),
            ),
        ],
    ),
    by_period(
        "outages",
        "clearing",
        "What is out of service. A unit that is listed is not synchronised.",
        [
            Column("kind", TEXT, "What is out", choices=("bus", "line", "unit")),
            Column("name", TEXT, "Its name"),
        ],
        [
            Column(
                "status",
                TEXT,
                "Blank: out. `in` takes an outage back",
                optional=True,
                choices=("out", "in"),
            )
        ],
    ),
    by_period(
        "alternate_buses",
        "clearing",
        "Buses that stand in for a unit's alternate default bus, as a rerun may need.",
        [UNIT],
        [
            replace(BUS, meaning="Blank takes the row back", may_be_missing=True),
            Column("price_only", FLAG, "The unit is priced there, but cannot run", optional=True),
        ],
    ),
    by_period(
        "initial_schedules",
        "clearing",
        "Output as a period begins. With no row, it is the schedule of the period before.",
        [FACILITY],
        [Column("energy_mw", QUANTITY, "Starting output", may_be_missing=True, rounds=True)],
    ),
    by_period(
        "initial_storage",
        "clearing",
        "What an ESS holds as a period begins. With no row, it is what the period before left.",
        [FACILITY],
        [unsigned("stored_mwh", QUANTITY, "Stored energy", may_be_missing=True, rounds=True)],
    ),
    by_period(
        "security_constraints",
        "clearing",
        "Limits on a weighted sum of line flows and facility outputs. One row is a term. "
        "A later file replaces all of a constraint's rows in a period.",
        [Column("constraint", TEXT, "Its name")],
        [
            Column("kind", TEXT, "What the term is of", choices=("line", "facility")),
            Column("name", TEXT, "The line or facility"),
            Column("weight", RATE, "Its coefficient", rounds=True),
            Column(
                "limit_mw",
                QUANTITY,
                "The most that the sum may be; the same in each row",
                rounds=True,
            ),
        ],
        several_rows=True,
    ),
]

NEIGHBOURS = Table(
    "neighbours",
    "finding",
    "Each unit's neighbouring buses, as remembered at the end of a day.",
    ("trading_date", "unit", "kind", "bus"),
    (TRADING_DATE, UNIT, Column("kind", TEXT, "The type of neighbour", choices=("A", "B")), BUS),
)

CLEARING_INPUTS = {t.name: t for t in [FACILITIES, *NETWORK, PRICE_CAPS, *PERIOD_INPUTS]}
