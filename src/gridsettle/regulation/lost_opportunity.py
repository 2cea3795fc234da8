"""Lost opportunity cost, as Annex 2 of EMC's paper CP49 describes it.

The paper names the three spans and what is integrated, but gives no formula. This one is ours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

MINUTES = 60


@dataclass(frozen=True)
class EnergySchedule:
    """`steps` are the MW at which each ends and its price, both rising. It runs at `least` or more."""

    steps: Sequence[tuple[Fraction, Fraction]]
    least: Fraction

    @property
    def most(self) -> Fraction:
        return self.steps[-1][0]

    def economic(self, lmp: Fraction, near: Fraction) -> Fraction:
        """The output that earns most. Along a step at the LMP all do, so it is that nearest `near`."""
        low = max([self.least, *(top for top, price in self.steps if price < lmp)])
        high = max([self.least, *(top for top, price in self.steps if price <= lmp)])
        return min(max(near, low), high)

    def _margin(self, lmp: Fraction, mw: Fraction) -> Fraction:
        bottoms = [Fraction(0), *(top for top, _ in self.steps)]
        parts = (
            (lmp - price) * (min(mw, top) - bottom)
            for bottom, (top, price) in zip(bottoms, self.steps, strict=False)
            if mw > bottom
        )
        return sum(parts, Fraction(0))

    def forgone(self, lmp: Fraction, mw: Fraction) -> Fraction:
        """$ an hour: the area between the LMP and the offer, from the economic output to `mw`."""
        return self._margin(lmp, self.economic(lmp, mw)) - self._margin(lmp, mw)

    def forgone_ramping(self, lmp: Fraction, set_point: Fraction, ramp: Fraction) -> Fraction:
        """$ while it moves between the economic output and the set point, for an hour at most."""
        reach = ramp * MINUTES
        far = min(max(self.economic(lmp, set_point), set_point - reach), set_point + reach)
        low, high = sorted((far, set_point))
        points = [low, *(top for top, _ in self.steps if low < top < high), high]
        areas = (
            (self.forgone(lmp, a) + self.forgone(lmp, b)) / 2 * (b - a) for a, b in pairwise(points)
        )
        return sum(areas, Fraction(0)) / reach


def lost_opportunity_cost(
    schedule: EnergySchedule,
    capability: Fraction,
    lmp: Fraction,
    shoulders: Sequence[Fraction] = (),
    ramp: Fraction | None = None,
) -> Fraction:
    """$ for each MW of regulation. `shoulders` are the LMPs of the hours before and after.

    The set point is the nearest to the economic output that leaves the full capability each way.
    """
    lowest, highest = schedule.least + capability, schedule.most - capability
    set_point = min(max(schedule.economic(lmp, lowest), lowest), highest)
    cost = schedule.forgone(lmp, set_point)
    if ramp:
        cost += sum(schedule.forgone_ramping(shoulder, set_point, ramp) for shoulder in shoulders)
    return cost / capability
