"""The linear programme, clause by clause. It is stated once a day.

It has a place for everything that any of the day's periods needs. `bounds` makes it one period's
by setting costs and bounds, and right-hand sides that are stated here as 0.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pulp import LpAffineExpression as Sum
from pulp import lpSum

from gridsettle.clearing.connectivity import Link
from gridsettle.clearing.dispatch_network import DispatchNetwork
from gridsettle.clearing.losses import Segments
from gridsettle.clearing.network import Facility, Flags, Ints
from gridsettle.clearing.offered import Offered
from gridsettle.clearing.period import CHARGE, ENERGY, REGULATION, Constraint, Period, service_of
from gridsettle.clearing.programme import Programme, Statement, Variable
from gridsettle.edition import Edition
from gridsettle.settings import ClearingSettings
from gridsettle.validation.clearing import RESERVE_CLASSES, RESERVE_GROUPS

# Angles are in hundredths of a radian, so that admittance × angle is in MW on a base of 100 MVA.
_ANGLE_PER_DEGREE = 100 * math.pi / 180


class Model:
    """The programme, and where in it each thing is. The attributes hold column and row numbers."""

    edition = Edition.CURRENT
    """Its days must replay, so they take no short cut: no first basis, second lane or shorter search."""

    def __init__(
        self, network: DispatchNetwork, periods: Sequence[Period], rules: ClearingSettings
    ) -> None:
        self.network, self.rules = network, rules
        self._lp = lp = Statement()
        self.violations: dict[int, tuple[str, str]] = {}
        """The kind and name of each violation's column."""

        self._lines()
        self._offers(periods)
        self._facilities()
        self._node_balances()
        self._regulation()
        self._reserve(periods)
        self._security(periods)
        self.programme = lp.programme()
        self.names = lp.names

    def bent_lines(self, lp: Programme) -> Flags:
        """The lines that are in use in a period's programme, and have a loss curve."""
        return self.segments.bent & np.isfinite(lp.row_lower[self.line_rows])

    def holding(self, lp: Programme, held: Ints, pinned: Flags) -> Programme:
        """A period's programme with some lines kept to one slope: see `Segments.bounds`."""
        lp, in_use = lp.copy(), np.isfinite(lp.row_lower[self.line_rows])[self.segments.line]
        lower, upper = self.segments.bounds(held, pinned)
        lp.lower[self.segment_columns] = np.where(in_use, lower, 0)
        lp.upper[self.segment_columns] = np.where(in_use, upper, 0)
        return lp

    def _violation(self, kind: str, name: str, penalty: float) -> Variable:
        variable = self._lp.variable(f"violation {kind} {name}", cost=penalty)
        self.violations[self._lp.column(variable)] = (kind, name)
        return variable

    def _lines(self) -> None:
        """D.16.2: a line's flow, which is the sum of its segments, follows the angles at its ends.

        On a notional line the angles are equal. A DC line has no such law, so its row is empty.
        """
        lp, lines, (start, end) = self._lp, self.network.lines, self.network.ends
        angle = lp.columns([f"angle {node}" for node in self.network.nodes], -math.inf)
        segments = self.segments = Segments(lines, self.rules)
        ways = np.where(segments.direction > 0, "forward", "reverse")
        kinds = np.where(segments.overload, "violation line", ways).tolist()
        owners = [lines[number].name for number in segments.line.tolist()]
        mw = lp.columns(
            [f"{kind} {owner}" for kind, owner in zip(kinds, owners, strict=True)],
            segments.lower,
            segments.upper,
            segments.overload * self.rules.penalties.line,
        )
        for number in np.flatnonzero(segments.overload).tolist():
            self.violations[int(mw[number])] = ("line", owners[number])

        admittance = np.array([line.admittance for line in lines], float)
        shift = np.array([line.shift_deg for line in lines], float) * _ANGLE_PER_DEGREE
        notional = np.array([line.notional for line in lines], bool)
        # flow − admittance × (angle at start − angle at end) = −admittance × shift
        rows = lp.equations([f"node angle {line.name}" for line in lines], -admittance * shift)
        lp.add_terms(rows[segments.line], mw, segments.direction * (admittance != 0)[segments.line])
        lp.add_terms(rows, angle[start], notional - admittance)
        lp.add_terms(rows, angle[end], admittance - notional)
        self.angle_columns, self.segment_columns, self.line_rows = angle, mw, rows

    def _offers(self, periods: Sequence[Period]) -> None:
        """A variable for each tranche. Its price and quantity are the period's."""
        most: dict[tuple[str, str], int] = defaultdict(int)
        for period in periods:
            for key, tranches in period.offers.items():
                most[key] = max(most[key], len(tranches))
        self.tranches: dict[tuple[str, str], list[int]] = {}
        self._cleared: dict[tuple[str, str], Sum] = defaultdict(Sum)
        self._effective: dict[str, dict[str, Sum]] = defaultdict(lambda: defaultdict(Sum))
        for (facility, product), number in sorted(most.items()):
            blocks = [self._lp.variable(f"offer {product} {facility}", 0, 0) for _ in range(number)]
            self.tranches[facility, product] = [self._lp.column(block) for block in blocks]
            self._cleared[facility, service_of(product)] += lpSum(blocks)
            if group := RESERVE_GROUPS.get(product):
                self._effective[group.service][facility] += group.effectiveness * lpSum(blocks)
        self.offered = {period.number: Offered(period, self.tranches) for period in periods}

    def _facilities(self) -> None:
        self._energy: dict[str, Sum] = defaultdict(Sum)
        self.link_columns: dict[str, dict[Link, int]] = {}
        self.energy_rows: dict[str, int] = {}
        self.share_rows: dict[tuple[str, str], int] = {}
        self.capacity_rows: dict[str, list[int]] = {}
        self.ramp_rows: dict[str, tuple[int, int]] = {}
        self.charging_rows: dict[str, int] = {}
        self.held_rows: dict[str, list[int]] = {}
        self.room_rows: dict[str, int] = {}
        links: dict[str, list[Link]] = defaultdict(list)
        for link in self.network.node_of:
            links[link.unit].append(link)
        for facility in self.network.real.generating:
            self._injection(facility, [link for unit in facility.shares for link in links[unit]])
            self._capacity(facility)
            self._ramp(facility)
            if facility.storage_mwh is not None:
                self._storage(facility)

    def _injection(self, facility: Facility, links: list[Link]) -> None:
        """D.8.2: cleared energy goes over Type 1 lines to the units' nodes, in their proportions."""
        lp, name = self._lp, facility.name
        sent = {link: lp.variable(f"type 1 {name} {link.unit}", 0, 0) for link in links}
        self.link_columns[name] = {link: lp.column(mw) for link, mw in sent.items()}
        energy = self._energy[name] = lpSum(sent.values())
        cleared = energy - self._cleared[name, ENERGY] + self._cleared[name, CHARGE] == 0
        self.energy_rows[name] = lp.constraint(f"output {name}", cleared)
        if len(facility.shares) > 1:
            level = lp.variable(f"level {name}", -math.inf)
            for unit, proportion in facility.shares.items():
                unit_sends = lpSum(mw for link, mw in sent.items() if link.unit == unit)
                row = lp.constraint(f"proportion {name} {unit}", unit_sends == proportion * level)
                self.share_rows[name, unit] = row

    def _capacity(self, facility: Facility) -> None:
        """Energy, regulation and any one class of reserve must fit within the facility.

        Regulation needs as much room below. A GRF's ends at no output, and an ESS's at full charging.
        """
        lp, name = self._lp, facility.name
        energy, regulation = self._energy[name], self._cleared[name, REGULATION]
        self.capacity_rows[name] = [
            lp.constraint(f"capacity {name}", energy + regulation + reserve <= 0)
            for reserve in self._reserves(name)
        ]
        if facility.kind == "ESS":
            self.charging_rows[name] = lp.constraint(f"charging {name}", regulation - energy <= 0)
        elif regulation:
            lp.constraint(f"regulation within energy {name}", regulation <= energy)

    def _reserves(self, name: str) -> list[Sum]:
        """Each class of reserve that a facility offers, or else just nothing."""
        offered = [
            cleared for service in RESERVE_CLASSES if (cleared := self._cleared[name, service])
        ]
        return offered or [Sum()]

    def _storage(self, facility: Facility) -> None:
        """What an ESS holds covers its energy and any one class of reserve. It charges into room."""
        lp, name = self._lp, facility.name
        energy = self._energy[name]
        self.held_rows[name] = [
            lp.constraint(f"stored energy {name}", energy + reserve <= 0)
            for reserve in self._reserves(name)
        ]
        self.room_rows[name] = lp.constraint(f"room to store {name}", -energy <= 0)

    def _ramp(self, facility: Facility) -> None:
        if facility.ramp_up_mw_per_min is None and facility.ramp_down_mw_per_min is None:
            return
        lp, name, penalty = self._lp, facility.name, self.rules.penalties.ramp
        energy = self._energy[name]
        above, below = (self._violation(kind, name, penalty) for kind in ("ramp_up", "ramp_down"))
        self.ramp_rows[name] = (
            lp.constraint(f"ramp up {name}", energy - above <= 0),
            lp.constraint(f"ramp down {name}", energy + below >= 0),
        )

    def _node_balances(self) -> None:
        """D.16.1.2: what flows in meets the load. Its dual is the node's price.

        D.16.3: a segment takes its flow from one end to the other, and its loss from both.
        """
        lp, nodes, segments = self._lp, self.network.nodes, self.segments
        rows = self.node_rows = lp.equations([f"node balance {node}" for node in nodes])
        start, end = (rows[ends[segments.line]] for ends in self.network.ends)
        at_end = segments.slope * segments.end_share(segments.line, segments.direction)
        lp.add_terms(start, self.segment_columns, -segments.direction - (segments.slope - at_end))
        lp.add_terms(end, self.segment_columns, segments.direction - at_end)
        sent = [pair for columns in self.link_columns.values() for pair in columns.items()]
        fed = [self.network.node_of[link] for link, _ in sent]
        lp.add_terms(rows[fed], [column for _, column in sent], 1)
        self.deficit_columns = self._imbalances("deficit", 1)
        self.excess_columns = self._imbalances("excess", -1)

    def _imbalances(self, kind: str, sign: int) -> Ints:
        lp, nodes, penalty = self._lp, self.network.nodes, self.rules.penalties.energy
        columns = lp.columns([f"violation {kind} {node}" for node in nodes], cost=penalty)
        self.violations |= {c: (kind, n) for c, n in zip(columns.tolist(), nodes, strict=True)}
        lp.add_terms(self.node_rows, columns, sign)
        return columns

    def _regulation(self) -> None:
        lp = self._lp
        supply = lpSum(
            cleared for (_, service), cleared in self._cleared.items() if service == REGULATION
        )
        short = self._violation(REGULATION, REGULATION, self.rules.penalties.regulation)
        needed = lp.variable("requirement regulation")
        self.minimum_columns = {REGULATION: lp.column(needed)}
        self.service_rows = {REGULATION: lp.constraint("regulation", supply + short >= needed)}

    def _reserve(self, periods: Sequence[Period]) -> None:
        """Each class covers its minimum, and the loss of any one facility with its own reserve."""
        lp = self._lp
        self.risk_rows: dict[tuple[str, float], int] = {}
        self.risk_columns: dict[str, int] = {}
        self.own_risk_rows: dict[tuple[str, str], int] = {}
        for service in RESERVE_CLASSES:
            effective = self._effective[service]
            short = self._violation("reserve", service, getattr(self.rules.penalties, service))
            needed = lp.variable(f"requirement {service}")
            self.minimum_columns[service] = lp.column(needed)
            cover = lpSum(effective.values()) + short >= needed
            self.service_rows[service] = lp.constraint(f"reserve {service}", cover)

            asked = [p.requirements[service] for p in periods if service in p.requirements]
            if factors := sorted({need.risk_factor for need in asked} - {0}):
                risk = lp.variable(f"largest risk {service}")
                self.risk_columns[service] = lp.column(risk)
                for name, energy in self._energy.items():
                    row = lp.constraint(f"risk {service} {name}", risk >= energy + effective[name])
                    self.own_risk_rows[name, service] = row
                for factor in factors:
                    row = lp.constraint(f"risk factor {service}", needed >= factor * risk)
                    self.risk_rows[service, factor] = row

    def _security(self, periods: Sequence[Period]) -> None:
        lp, segments, numbers = self._lp, self.segments, self.network.real.line_numbers
        self.security_rows: dict[Constraint, int] = {}
        for constraint in sorted({c for period in periods for c in period.limits_mw}):
            terms = constraint.terms
            output = lpSum(w * self._energy[name] for kind, name, w in terms if kind == "facility")
            over = self._violation("security", constraint.name, self.rules.penalties.security)
            row = lp.constraint(f"security {constraint.name}", output - over <= 0)
            for kind, name, weight in terms:
                if kind == "line":
                    of_line = segments.line == numbers[name]
                    lp.add_terms(
                        row, self.segment_columns[of_line], weight * segments.direction[of_line]
                    )
            self.security_rows[constraint] = row
