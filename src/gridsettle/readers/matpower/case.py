"""A MATPOWER case file, version 2, as the tables of one period.

Its figures stay floats, because its costs have more decimals than an offer may.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import count
from gridsettle.readers.limits import refuse
from gridsettle.readers.matpower.costs import Cost
from gridsettle.readers.matpower.dc_lines import add_dc_lines
from gridsettle.readers.matpower.language import Script, parse
from gridsettle.validation.clearing import CLEARING_INPUTS

DAY = date(2000, 1, 1)
_ISOLATED = 4
# Fields with which MATPOWER would solve another problem than ours.
_EXTENSIONS = {
    "reserves": "reserve requirements",
    "if": "interface limits",
    "softlims": "soft limits",
    "A": "constraints",
    "N": "costs",
    "dclinecost": "costs of DC lines",
}


@dataclass
class MatpowerCase:
    """Generators are named G1, G2 and so on by row, and branches L1, L2."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    costs: dict[str, Cost] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def tables(self) -> dict[str, pl.DataFrame]:
        """The case as clearing's input tables, with each generator's cost as it is now cut."""
        offers = [
            {"facility": name, "price": price, "quantity_mw": mw}
            for name, cost in self.costs.items()
            for price, mw in cost.tranches()
        ]
        tables = {}
        for name, rows in {**self.rows, "energy_offers": offers}.items():
            if rows:
                frame = pl.DataFrame(rows, infer_schema_length=None)
                frame = frame.with_columns(trading_date=DAY, period=pl.lit(1, pl.Int32))
                extra = frame.select("^must_run_.*|admittance|loses_at_end$").get_columns()
                tables[name] = CLEARING_INPUTS[name].complete(frame).with_columns(extra)
        return tables


def _buses(file: str, script: Script, case: MatpowerCase) -> None:
    seen: set[str] = set()
    for line, bus in script.matrices["bus"]:
        if (name := f"{bus[0]:.0f}") in seen:
            raise refuse(file, f"bus {name} is listed twice.", line)
        seen.add(name)
        case.rows["buses"].append({"bus": name, "voltage_kv": bus[9]})
        if bus[1] == _ISOLATED:
            case.rows["outages"].append({"kind": "bus", "name": name})
        else:
            case.rows["loads"].append({"bus": name, "load_mw": bus[2] + bus[4]})


def _lines(script: Script, case: MatpowerCase, *, with_taps: bool) -> None:
    base, tapped = script.base_mva, 0
    for number, (_, branch) in enumerate(script.matrices["branch"], start=1):
        if branch[10] <= 0:
            continue
        reactance, tap = branch[3] * 100 / base, branch[8] or 1
        line = {
            "line": f"L{number}",
            "from_bus": f"{branch[0]:.0f}",
            "to_bus": f"{branch[1]:.0f}",
            "resistance_pu": branch[2] * 100 / base,
            "reactance_pu": reactance,
            "rating_mw": branch[5] or None,
            "phase_shift_deg": branch[9],
        }
        if with_taps and reactance:
            line["admittance"] = 1 / (reactance * tap)
        case.rows["lines"].append(line)
        tapped += tap != 1
    if tapped and not with_taps:
        case.notes.append(
            f"Ignored the tap ratio of {count(tapped, 'branch', 'branches')}. "
            "--line-model matpower takes taps as MATPOWER does."
        )


def _generators(file: str, script: Script, case: MatpowerCase) -> None:
    faults, matrices = [], script.matrices
    isolated = {bus[0] for _, bus in matrices["bus"] if bus[1] == _ISOLATED}
    paired = zip(matrices["gen"], matrices["gencost"], strict=False)
    for number, ((_, gen), (line, row)) in enumerate(paired, start=1):
        if gen[7] <= 0 or gen[0] in isolated:
            continue
        name, bus = f"G{number}", f"{gen[0]:.0f}"
        try:
            cost = case.costs[name] = Cost.of(row, gen[9], gen[8])
        except ValueError as cause:
            faults.append(Fault(line, f"generator {number} {cause}."))
            continue
        if any(b < a - 0.01 for (a, _), (b, _) in pairwise(cost.tranches())):
            faults.append(Fault(line, f"generator {number} has a marginal cost that falls."))
        must_run = {"must_run_mw": gen[9], "must_run_cost": float(cost.at(cost.outputs)[0])}
        case.rows["facilities"].append({"facility": name, "kind": "GRF", **must_run})
        places = dict.fromkeys(("bus", "main_default_bus", "alternate_default_bus"), bus)
        case.rows["units"].append({"unit": name, "facility": name, **places})
    if faults:
        raise BadFileError(file, faults)


def read_matpower(file: str, content: bytes, *, with_taps: bool = False) -> MatpowerCase:
    """Read a case file. `with_taps` gives each line MATPOWER's own admittance, 1 ÷ (x × tap)."""
    script, case = parse(file, content), MatpowerCase()
    lacking = [name for name in ("bus", "gen", "gencost") if not script.matrices[name]]
    if lacking := lacking + ["baseMVA"] * (script.base_mva <= 0):
        raise refuse(file, f"this MATPOWER case has no mpc.{', mpc.'.join(lacking)}.")
    if len(script.matrices["gencost"]) < len(script.matrices["gen"]):
        raise refuse(file, "mpc.gencost has fewer rows than mpc.gen.")
    _buses(file, script, case)
    _lines(script, case, with_taps=with_taps)
    _generators(file, script, case)
    case.notes += add_dc_lines(file, script.matrices["dcline"], case.rows)
    case.notes += [
        f"Left out mpc.{name}, the case's own {what}."
        for name, what in _EXTENSIONS.items()
        if script.others.get(name)
    ]
    return case
