"""The figures of a two-part offer that PJM works out itself, where the offer leaves them blank."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few, quoted
from gridsettle.regulation.lost_opportunity import EnergySchedule, lost_opportunity_cost
from gridsettle.regulation.pjm_2012 import rounded

MILEAGE_DAYS = 30

Offer = dict[str, Any]

_REMEDIES = {
    "historic_score": "Give it, or give scored hours of the facility with --scores",
    "mileage_ratio": "Give it, or give scored hours of a facility on its signal with --scores",
    "lost_opportunity_cost": "Give it, or give its lmp, and its energy offer with --energy-offers",
}


def _from_scores(offers: list[Offer], hours: pl.DataFrame) -> dict[str, dict[str, Decimal]]:
    """Historic scores, and mileage ratios: a signal's mean mileage over 30 days for each MW."""
    scored = hours.drop_nulls(["mileage", "historic_score"]).sort("hour_start")
    start = pl.col("hour_start")
    recent = scored.filter(start > start.max() - timedelta(days=MILEAGE_DAYS))
    mileage = dict(recent.group_by("facility").agg(pl.col("mileage").cast(float).mean()).rows())
    ratios = {}
    for signal in {offer["signal"] for offer in offers}:
        signal_offers = [o for o in offers if o["signal"] == signal and o["facility"] in mileage]
        if capability := sum(Fraction(o["capability_mw"]) for o in signal_offers):
            moved = sum(Fraction(mileage[o["facility"]]) for o in signal_offers)
            ratios[signal] = rounded(moved / capability, 6)
    latest = scored.group_by("facility").agg(pl.last("historic_score")).rows()
    return {
        "historic_score": {name: rounded(Fraction(score), 6) for name, score in latest},
        "mileage_ratio": {
            o["facility"]: ratios[o["signal"]] for o in offers if o["signal"] in ratios
        },
    }


def _opportunity_cost(offer: Offer, rows: pl.DataFrame, notes: list[str]) -> Decimal:
    name, capability = quoted(offer["facility"]), Fraction(offer["capability_mw"])
    steps = [
        (Fraction(mw), Fraction(p)) for mw, p in rows["up_to_mw", "price"].sort("up_to_mw").rows()
    ]
    schedule = EnergySchedule(steps, Fraction(offer["minimum_mw"] or 0))
    if any(a[1] > b[1] for a, b in pairwise(steps)):
        raise GridsettleError(
            f"The energy offer of {name} gets cheaper as output rises. Correct it."
        )
    if schedule.most - schedule.least < 2 * capability:
        raise GridsettleError(
            f"{name} cannot move {offer['capability_mw']} MW each way between its minimum_mw and "
            "the top of its energy offer. Lower its capability_mw."
        )
    if not capability:
        return Decimal(0)
    if (ramp := offer["ramp_mw_per_min"]) is None:
        notes.append(
            f"{name} has no ramp_mw_per_min, so the hours before and after cost it nothing."
        )
    lmp = offer["lmp"]
    shoulders = [
        Fraction(lmp if offer[n] is None else offer[n]) for n in ("lmp_before", "lmp_after")
    ]
    cost = lost_opportunity_cost(
        schedule, capability, Fraction(lmp), shoulders, ramp and Fraction(ramp)
    )
    return rounded(cost, 2)


def completed(
    rows: pl.DataFrame, hours: pl.DataFrame | None, energy: pl.DataFrame | None
) -> tuple[pl.DataFrame, list[str]]:
    """The offers with no such blank, and notes. `hours` are as `regulation score` gives them."""
    offers, notes = rows.to_dicts(), list[str]()
    found = {} if hours is None else _from_scores(offers, hours)
    if energy is not None:
        by_name = {
            name: curve for (name,), curve in energy.partition_by("facility", as_dict=True).items()
        }
        found["lost_opportunity_cost"] = {
            o["facility"]: _opportunity_cost(o, by_name[o["facility"]], notes)
            for o in offers
            if o["facility"] in by_name
            and o["lmp"] is not None
            and o["lost_opportunity_cost"] is None
        }
        notes += [
            f"The energy offer of {quoted(name)} is not used: it has no offer of regulation with a "
            "blank lost_opportunity_cost."
            for name in sorted(by_name.keys() - found["lost_opportunity_cost"].keys())
        ]
    problems = []
    for offer in offers:
        name = offer["facility"]
        for column, remedy in _REMEDIES.items():
            worked = found.get(column, {}).get(name)
            if offer[column] is None and worked is None:
                problems.append(f"{quoted(name)} has no {column}. {remedy}.")
            elif offer[column] is None:
                offer[column] = worked
            elif worked is not None:
                notes.append(f"{quoted(name)} keeps its own {column}; the scores give {worked}.")
    if problems:
        raise GridsettleError("\n".join(first_few(problems)))
    return pl.DataFrame(offers, rows.schema), notes
