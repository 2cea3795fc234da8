"""PJM's regulation market of October 2012, as Annexes 2 and 3 of EMC's paper CP49 describe it.

All is worked in exact fractions, and rounded once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import floor
from typing import Any

import polars as pl

from gridsettle.formatting import quoted
from gridsettle.validation.table import FLAG, MONEY, PRICE, QUANTITY, RATE, TEXT

UNPAID_UP_TO = Fraction(1, 4)
HIGHEST_FACTOR = 3

Curve = Sequence[tuple[Decimal, Decimal]]

_GIVEN = ("facility", "historic_score", "mileage_ratio", "lost_opportunity_cost")
_SCHEMA = {
    "facility": TEXT,
    "benefits_factor": RATE,
    "rank_price": PRICE,
    "scheduled_mw": QUANTITY,
    "marginal": FLAG,
    **dict.fromkeys(("clearing_price", "rmpcp", "rmccp"), PRICE),
    **dict.fromkeys(("performance_payment", "capability_payment", "payment"), MONEY),
    "note": TEXT,
    "historic_score": RATE,
    "mileage_ratio": RATE,
    "lost_opportunity_cost": PRICE,
}


def rounded(value: Fraction, places: int) -> Decimal:
    return Decimal(floor(value * 10**places + Fraction(1, 2))).scaleb(-places)


def benefits_factor(curve: Curve, percent: Fraction) -> Fraction:
    """The curve's value: straight between its points and on past its ends, from 0 to 3."""
    segments = list(pairwise((Fraction(x), Fraction(y)) for x, y in curve))
    (x0, y0), (x1, y1) = next(
        (segment for segment in segments if percent <= segment[1][0]), segments[-1]
    )
    return min(
        max(y0 + (y1 - y0) * (percent - x0) / (x1 - x0), Fraction(0)), Fraction(HIGHEST_FACTOR)
    )


@dataclass
class _Offer:
    row: dict[str, Any]
    factor: Fraction = Fraction(1)
    scheduled: Fraction = Fraction(0)

    def __getitem__(self, name: str) -> Fraction:
        return Fraction(self.row[name])

    def adjusted(self, price: Fraction) -> Fraction:
        return price / (self.factor * self["historic_score"])

    @property
    def rank_price(self) -> Fraction:
        performance = self["performance_price"] * self["mileage_ratio"]
        return self.adjusted(self["capability_price"] + performance + self["lost_opportunity_cost"])

    def rank(self) -> tuple[Fraction, Fraction, str]:
        """Its place in the merit order: the cheapest first, and then the best scored."""
        return self.rank_price, -self["historic_score"], self.row["facility"]

    def figures(self) -> dict[str, object]:
        """What its row of the result gives, whether or not it is ranked."""
        given = {name: self.row[name] for name in _GIVEN}
        return given | {"benefits_factor": rounded(self.factor, 6)}


def _set_factors(offers: list[_Offer], requirement: Fraction, curve: Curve) -> None:
    """Set benefits factors. Fast resources go on the curve cheapest first, at their last MW."""
    fast = [o for o in offers if o.row["signal"] == "RegD" and o["historic_score"]]
    taken = Fraction(0)
    for offer in sorted(fast, key=_Offer.rank):
        taken += offer["capability_mw"]
        offer.factor = benefits_factor(curve, 100 * taken / requirement)
    for offer in (offer for offer in offers if offer.row["benefits_factor"] is not None):
        offer.factor = offer["benefits_factor"]


def _payments(offer: _Offer, rmpcp: Decimal, rmccp: Decimal) -> dict[str, object]:
    if offer.scheduled and offer.row["score"] is None:
        return {"note": "not scored, so its payment is not known"}
    score = offer["score"] if offer.scheduled else Fraction(0)
    paid_mw = offer.scheduled * score * offer.factor * (score > UNPAID_UP_TO)
    performance, capability = (rounded(paid_mw * Fraction(price), 2) for price in (rmpcp, rmccp))
    return {
        "performance_payment": performance,
        "capability_payment": capability,
        "payment": performance + capability,
        "note": "a score of 25% or less earns nothing" if offer.scheduled and not paid_mw else None,
    }


def clear_hour(
    rows: pl.DataFrame, requirement_mw: Decimal, curve: Curve
) -> tuple[pl.DataFrame, list[str]]:
    """The merit order with its prices and payments, and warnings. The requirement is in effective MW."""
    offers, lacking = [_Offer(row) for row in rows.to_dicts()], Fraction(requirement_mw)
    _set_factors(offers, lacking, curve)
    ranked = sorted((o for o in offers if o.factor and o["historic_score"]), key=_Offer.rank)
    for offer in ranked:
        offer.scheduled = min(offer["capability_mw"], lacking / offer.factor)
        lacking -= offer.scheduled * offer.factor
        offer.scheduled = Fraction(rounded(offer.scheduled, 3))
    warnings = [f"The offers fall {rounded(lacking, 3)} effective MW short."] if lacking else []
    warnings += [
        f"{quoted(offer.row['facility'])} ends past the benefits curve. A smaller "
        "offer might be scheduled."
        for offer in offers
        if not offer.factor and offer.row["benefits_factor"] is None
    ]
    results: list[dict[str, object]] = []
    if scheduled := [offer for offer in ranked if offer.scheduled]:
        for offer in (offer for offer in scheduled if offer.row["actual_mileage_ratio"] is None):
            offer.row["actual_mileage_ratio"] = offer.row["mileage_ratio"]
            warnings.append(
                f"{quoted(offer.row['facility'])} has no actual mileage, so RMPCP uses its historic one."
            )
        total = rounded(scheduled[-1].rank_price, 2)
        prices = (o.adjusted(o["performance_price"] * o["actual_mileage_ratio"]) for o in scheduled)
        rmpcp = rounded(max(prices), 2)
        rmccp = max(total - rmpcp, Decimal(0))
        warnings += ["RMPCP is above the clearing price, so RMCCP is zero."] * (rmpcp > total)
        results = [
            {
                **offer.figures(),
                "rank_price": rounded(offer.rank_price, 2),
                "scheduled_mw": rounded(offer.scheduled, 3),
                "marginal": offer is scheduled[-1],
                "clearing_price": total,
                "rmpcp": rmpcp,
                "rmccp": rmccp,
                **_payments(offer, rmpcp, rmccp),
            }
            for offer in ranked
        ]
    nothing = dict.fromkeys(
        ("scheduled_mw", "performance_payment", "capability_payment", "payment"), Decimal(0)
    )
    for offer in (offer for offer in offers if offer not in ranked):
        zero = "historic score" if offer.factor else "benefits factor"
        note = f"not scheduled: its {zero} is zero"
        results.append(offer.figures() | nothing | {"marginal": False, "note": note})
    return pl.DataFrame(results, _SCHEMA), warnings
