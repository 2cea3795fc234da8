"""One period's least cost, with losses as the weights of D.16.3. It shares no product code.

Binary variables let only neighbouring weights be used, so its losses are true at any price.
"""

from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

POINTS = 9


def curve(line):
    flows = np.linspace(-line["rating_mw"], line["rating_mw"], POINTS)
    return flows, line["resistance_pu"] * flows**2 / 100


def lines_in(tables, period):
    out = {row["name"] for row in tables["outages"] if row["period"] == period}
    return [line for line in tables["lines"] if line["line"] not in out]


def least_cost(tables, period=1, extra=None, *, integer=False):
    columns, rows = [], []

    def variable(cost=0, lower=0, upper=np.inf, binary=False):
        columns.append((cost, lower, upper, binary))
        return len(columns) - 1

    inflow = {row["bus"]: defaultdict(float) for row in tables["buses"]}
    angle = {bus: variable(lower=-np.inf) for bus in inflow}
    for line in lines_in(tables, period):
        a, b, r, x = (line[k] for k in ("from_bus", "to_bus", "resistance_pu", "reactance_pu"))
        flow = variable(lower=-np.inf)
        inflow[a][flow], inflow[b][flow] = -1, 1
        if line.get("kind") == "notional":
            rows.append(({angle[a]: 1, angle[b]: -1}, 0, 0))
            continue
        admittance = 100 * x / (r**2 + x**2)
        rows.append(({flow: 1, angle[a]: -admittance, angle[b]: admittance}, 0, 0))
        weights, (flows, losses) = [variable() for _ in range(POINTS)], curve(line)
        rows.append((dict.fromkeys(weights, 1), 1, 1))
        rows.append(({flow: -1} | dict(zip(weights, flows, strict=True)), 0, 0))
        for weight, loss in zip(weights, losses, strict=True):
            inflow[a][weight] = inflow[b][weight] = -loss / 2
        if integer and r:
            chosen = [variable(upper=1, binary=True) for _ in range(POINTS - 1)]
            rows.append((dict.fromkeys(chosen, 1), 1, 1))
            for j, weight in enumerate(weights):
                rows.append(
                    ({weight: 1} | dict.fromkeys(chosen[max(j - 1, 0) : j + 1], -1), -np.inf, 0)
                )
    place = {row["facility"]: row["bus"] for row in tables["units"]}
    for offer in tables["energy_offers"]:
        if offer["period"] == period:
            inflow[place[offer["facility"]]][variable(offer["price"], 0, offer["quantity_mw"])] = 1
    load = defaultdict(float, extra or {})
    for row in tables["loads"]:
        load[row["bus"]] += row["load_mw"] * (row["period"] == period)
    for bus, terms in inflow.items():
        rows.append((terms | {variable(5000): 1, variable(5000): -1}, load[bus], load[bus]))

    matrix = np.zeros((len(rows), len(columns)))
    for number, (terms, _, _) in enumerate(rows):
        matrix[number, list(terms)] = list(terms.values())
    cost, lower, upper, binary = np.array(columns, float).T
    sides = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    return milp(
        cost,
        constraints=sides,
        bounds=Bounds(lower, upper),
        integrality=binary,
        options={"mip_rel_gap": 0},
    ).fun
