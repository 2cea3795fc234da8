"""What must be true of a day's tables, taken together, before they are cleared."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from gridsettle.clearing.line_checks import line_problems
from gridsettle.clearing.network import SCHEDULED
from gridsettle.formatting import period_names, quoted
from gridsettle.validation.clearing import OFFERS, PERIOD_INPUTS

Tables = Mapping[str, pl.DataFrame]

ONLY_AN_ESS = "Only an ESS can bid to charge."

_REGISTERS = {"bus": "buses", "line": "lines", "unit": "units", "facility": "facilities"}

# A column that names something, and the kind of thing. None: the row's own `kind` says which.
_REFERENCES: list[tuple[str, str, str | None]] = [
    ("lines", "from_bus", "bus"),
    ("lines", "to_bus", "bus"),
    ("loss_segments", "line", "line"),
    ("units", "bus", "bus"),
    ("units", "main_default_bus", "bus"),
    ("units", "alternate_default_bus", "bus"),
    ("units", "default_line", "line"),
    ("units", "facility", "facility"),
    ("loads", "bus", "bus"),
    *((name, "facility", "facility") for name in (*OFFERS, "initial_schedules", "initial_storage")),
    ("alternate_buses", "unit", "unit"),
    ("alternate_buses", "bus", "bus"),
    ("outages", "name", None),
    ("security_constraints", "name", None),
]


def problems_in(tables: Tables, expected: Collection[int] | None = None) -> list[str]:
    """Everything that stops a day. Periods in `expected` must have both loads and offers."""
    if lacking := [name for name in ("buses", "facilities", "units") if tables[name].is_empty()]:
        return [f"No row of {name} is in force." for name in lacking]
    return [
        *_unknown_names(tables),
        *line_problems(tables),
        *_bad_equipment(tables),
        *_bad_storage(tables),
        *_gaps(tables, expected or ()),
    ]


def _by_name(rows: pl.DataFrame, column: str) -> list[tuple[str, str]]:
    """Each name in some rows, and its periods in words."""
    grouped = rows.group_by(column).agg("period").sort(column).rows()
    return [(quoted(name), period_names(periods)) for name, periods in grouped]


def _unknown_names(tables: Tables) -> Iterator[str]:
    for table, column, fixed_kind in _REFERENCES:
        frame = tables[table]
        if frame.is_empty():
            continue
        for kind in [fixed_kind] if fixed_kind else frame["kind"].unique().sort():
            register = _REGISTERS[kind]
            rows = frame if fixed_kind else frame.filter(kind=kind)
            rows = rows.filter(~pl.col(column).is_in(tables[register][kind].implode()))
            if rows.is_empty():
                continue
            if "period" in rows.columns:
                for name, periods in _by_name(rows, column):
                    yield f"{table} names {kind} {name} in {periods}, but it is not in {register}."
            elif table == "loss_segments":
                for name in rows[column].unique().sort():
                    yield f"{table} names {kind} {quoted(name)}, but it is not in {register}."
            else:
                noun = table.removesuffix("s")
                for owner, name in rows.select(noun, column).rows():
                    subject = f"{noun.capitalize()} {quoted(owner)}"
                    yield f"{subject} has {column} {quoted(name)}, which is not in {register}."


def _bad_equipment(tables: Tables) -> Iterator[str]:
    units, facilities = tables["units"], tables["facilities"]
    placed = pl.col("facility").is_in(units["facility"].implode())
    for name in facilities.filter(pl.col("kind") != "PSEUDO_GSF", ~placed)["facility"]:
        yield f"Facility {quoted(name)} has no row in units."
    places = pl.struct("bus", "main_default_bus", "alternate_default_bus", "default_line")
    for name in units.filter(places.n_unique().over("unit") > 1)["unit"].unique().sort():
        yield f"Unit {quoted(name)} is shared, but its rows give different buses or lines."
    unshared = pl.col("proportion").is_null() & (pl.len().over("facility") > 1)
    for name in units.filter(unshared)["facility"].unique().sort():
        yield f"Facility {quoted(name)} has several units, so each needs a proportion."

    unscheduled = facilities.filter(~pl.col("kind").is_in(SCHEDULED))["facility"].implode()
    for table in OFFERS:
        rows = tables[table].filter(pl.col("facility").is_in(unscheduled))
        for name, periods in _by_name(rows, "facility"):
            yield f"{table} has facility {name} in {periods}, but only a GRF or an ESS can offer."
    limits = pl.col("limit_mw").n_unique().over("period", "constraint")
    for name, periods in _by_name(tables["security_constraints"].filter(limits > 1), "constraint"):
        yield f"Security constraint {name} has more than one limit_mw in {periods}."


def _bad_storage(tables: Tables) -> Iterator[str]:
    facilities, offers = tables["facilities"], tables["energy_offers"]
    others = facilities.filter(pl.col("kind") != "ESS")
    for column in ("storage_mwh", "efficiency"):
        for name in others.drop_nulls(column)["facility"]:
            yield f"Facility {quoted(name)} has {column}, but its kind is not ESS."
    if (bids := offers.filter(pl.col("quantity_mw") < 0)).height:
        for name, periods in _by_name(bids.join(others, on="facility", how="semi"), "facility"):
            yield f"An energy offer of facility {name} is negative in {periods}. {ONLY_AN_ESS}"
    if (given := tables["initial_storage"].drop_nulls("stored_mwh")).height:
        given, most = given.join(facilities, on="facility"), pl.col("storage_mwh")
        for test, cause in (
            (most.is_null(), "but it has no storage_mwh"),
            (pl.col("stored_mwh") > most, "with more than its storage_mwh"),
        ):
            for name, periods in _by_name(given.filter(test), "facility"):
                yield f"initial_storage has facility {name} in {periods}, {cause}."


def _gaps(tables: Tables, expected: Collection[int]) -> Iterator[str]:
    loads = tables["loads"]
    named = {p for table in PERIOD_INPUTS for p in tables[table.name]["period"].unique()}
    out = tables["outages"].filter(pl.col("kind") == "bus", pl.col("status").ne_missing("in"))
    served = loads.join(out, left_on=["period", "bus"], right_on=["period", "name"], how="anti")
    facilities = tables["facilities"]
    if "must_run_mw" in facilities.columns and (facilities["must_run_mw"] < 0).any():
        named = set()  # A MATPOWER case may have only dispatchable loads.
    if bare := {*named, *expected} - set(served.filter(pl.col("load_mw") > 0)["period"].unique()):
        yield f"There is no load at any bus in service in {period_names(bare)}."
    if bare := set(expected) - set(tables["energy_offers"]["period"].unique()):
        yield f"There are no energy offers in {period_names(bare)}."
    for name, periods in _by_name(loads.filter(pl.col("load_mw").is_null()), "bus"):
        yield f"The load at bus {name} is missing in {periods}."
