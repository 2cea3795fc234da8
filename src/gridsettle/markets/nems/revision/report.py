"""The investigation report and the revision notice, from the record alone."""

from collections import defaultdict
from typing import Any

import polars as pl

from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.proposals import RejoinedUnit, Rerun
from gridsettle.markets.nems.price_steps import FLAGS
from gridsettle.markets.nems.revision.incident_charts import island_diagram, price_chart
from gridsettle.settlement.what_if import money_moved
from gridsettle.validation.differences import differences
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.full import Workspace

CHARTED = 3

# What the report accounts for: a title, a table and a column.
_FIGURES = [
    ("Objective: cost of offers", "solves", "cost_per_hour"),
    ("Objective: penalties", "solves", "penalty_per_hour"),
    ("USEP", "market_prices", "usep"),
    ("RUSEP, before the price cap", "market_prices", "rusep"),
    ("Load curtailment price", "market_prices", "lcp"),
    ("Facility prices", "facility_prices", "mep"),
    ("Bus prices", "bus_prices", "price"),
    ("Regulation price", "market_prices", "mfp"),
    ("Reserve prices", "reserve_prices", "mrp"),
    ("Losses", "solves", "loss_mw"),
    ("Energy schedules", "schedules", "energy_mw"),
    ("Stored energy", "schedules", "stored_end_mwh"),
    ("Regulation schedules", "schedules", "regulation_mw"),
    ("Reserve schedules", "reserve_schedules", "reserve_mw"),
]
PRICES = ("usep", "mep", "mfp", "mrp", "rusep", "lcp")


def _sides(
    workspace: Workspace, incident: Incident, name: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    before, assemble = incident.opened.inputs, workspace.tables.assemble
    return assemble(name, before), assemble(name, [*before, *incident.opened.proposed])


def revisions(workspace: Workspace, incident: Incident) -> pl.DataFrame:
    """Every figure that an incident changes."""
    return pl.concat(differences(t, *_sides(workspace, incident, n)) for n, t in CLEARED.items())


def _covered(incident: Incident, frame: pl.DataFrame) -> pl.DataFrame:
    within = [
        (pl.col("trading_date") == d) & pl.col("period").is_in(p)
        for d, p in incident.periods.items()
    ]
    return frame.filter(pl.any_horizontal(within))


def _summary(
    workspace: Workspace, incident: Incident, changed: pl.DataFrame
) -> list[dict[str, Any]]:
    rows = []
    for title, table, column in _FIGURES:
        figures = _covered(incident, _sides(workspace, incident, table)[1])[column].count()
        changes = changed.filter(table=table, column=column)
        if figures or changes.height:
            names, largest = (
                changes["name"].drop_nulls().unique().sort(),
                changes["change"].abs().max(),
            )
            rows.append(
                {
                    "title": title,
                    "figures": figures,
                    "names": names.to_list(),
                    "largest": largest,
                    "changes": changes.to_dicts(),
                }
            )
    return rows


def _chart(
    workspace: Workspace, incident: Incident, changed: pl.DataFrame, flags: pl.DataFrame
) -> str:
    moved = changed.filter(column="mep").sort(-pl.col("change").abs(), "name", nulls_last=True)[
        "name"
    ]
    names = pl.concat([moved, flags["facility"]]).unique(maintain_order=True).to_list()
    market, facilities = (
        _sides(workspace, incident, n) for n in ("market_prices", "facility_prices")
    )
    moments = market[1].select("trading_date", "period")

    def series(frame: pl.DataFrame, column: str) -> list[float]:
        aligned = moments.join(frame, on=moments.columns, how="left", maintain_order="left")
        return aligned[column].cast(pl.Float64).fill_null(float("nan")).to_list()

    prices = {
        name: (
            series(facilities[0].filter(facility=name), "mep"),
            series(facilities[1].filter(facility=name), "mep"),
        )
        for name in [name for name in names if name in facilities[1]["facility"]][:CHARTED]
    }
    if not prices or "usep" in changed["column"]:
        prices["USEP"] = (series(market[0], "usep"), series(market[1], "usep"))
    return price_chart(moments.rows(), series(market[1], "usep"), prices)


def _rejoined(units: list[RejoinedUnit]) -> list[dict[str, Any]]:
    """Each unit and bus once, with all its periods and a diagram."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for unit in units:
        if (key := (unit.unit, unit.bus)) not in found:
            diagram = island_diagram(*key, unit.sketch)
            found[key] = dict(unit) | {"periods": defaultdict(list), "diagram": diagram}
        for day, periods in unit.periods.items():
            found[key]["periods"][day] += periods
    return list(found.values())


def flag_groups(flags: pl.DataFrame) -> list[dict[str, Any]]:
    """Flags of one facility, day and reason, as one line."""
    spans = [pl.min(c).alias(f"least_{c}") for c in ("price", "reference_price")]
    spans += [pl.max(c).alias(f"most_{c}") for c in ("price", "reference_price")]
    key = ["trading_date", "facility", "reason"]
    return flags.group_by(key).agg("period", *spans).sort(key).to_dicts()


def report_values(workspace: Workspace, incident: Incident) -> dict[str, Any]:
    proposal, changed = incident.proposal, revisions(workspace, incident)
    flags = _covered(incident, workspace.tables.assemble(FLAGS, incident.opened.inputs))
    checked = {layer.trading_date for layer in incident.opened.inputs if layer.name == FLAGS}
    return {
        "incident": incident,
        "flags": flag_groups(flags),
        "unchecked": sorted(incident.periods.keys() - checked),
        "story": proposal.story,
        "proven": proposal.proven if isinstance(proposal, Rerun) else {},
        "summary": _summary(workspace, incident, changed),
        "impact": money_moved(proposal.money),
        "rejoined": _rejoined(proposal.rejoined if isinstance(proposal, Rerun) else []),
        "chart": _chart(workspace, incident, changed, flags),
    }
