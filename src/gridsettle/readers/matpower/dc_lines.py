"""A MATPOWER case's DC lines. Each takes a flow at its from bus, and gives that less its loss."""

import math
from collections.abc import Mapping
from typing import Any

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import count
from gridsettle.readers.matpower.language import Row

Rows = Mapping[str, list[dict[str, Any]]]


def add_dc_lines(file: str, dclines: list[Row], rows: Rows) -> list[str]:
    """Add the DC lines to `rows`, named DC1, DC2 and so on by row. Gives notes."""
    faults, taken, two_way = [], 0, 0
    for number, (line, row) in enumerate(dclines, start=1):
        if row[2] <= 0:
            continue
        least, most, fixed, factor = row[9], row[10], row[15], row[16]
        if least > most or math.inf in (least, -most):
            faults.append(Fault(line, f"DC line {number} has no flow between its PMIN and PMAX."))
        elif not (0 <= fixed < math.inf and 0 <= factor < 1):
            cause = "needs a LOSS0 of 0 or more, and a LOSS1 from 0 to below 1"
            faults.append(Fault(line, f"DC line {number} {cause}."))
        else:
            _add(f"DC{number}", row, rows)
            taken, two_way = taken + 1, two_way + (least < 0 < factor)
    if faults:
        raise BadFileError(file, faults)
    notes = []
    if taken:
        notes.append(f"Took in {count(taken, 'DC line')}, as MATPOWER does after toggle_dcline.")
    if two_way:
        notes.append(
            f"Reverse flow on {count(two_way, 'DC line')} loses LOSS1 of itself, where MATPOWER "
            "would have it gain."
        )
    return notes


def _add(name: str, row: list[float], rows: Rows) -> None:
    least, most, fixed, factor = row[9], row[10], row[15], row[16]
    ratings = {"forward": max(most, 0.0), "reverse": max(-least, 0.0)}
    rows["lines"].append(
        {
            "line": name,
            "from_bus": f"{row[0]:.0f}",
            "to_bus": f"{row[1]:.0f}",
            "kind": "dc",
            "rating_mw": ratings["forward"],
            "reverse_rating_mw": ratings["reverse"],
            "fixed_loss_mw": fixed,
            "loses_at_end": True,
        }
    )
    rows["loss_segments"].extend(
        {"line": name, "direction": direction, "up_to_mw": mw, "loss_factor": factor}
        for direction, mw in ratings.items()
        if mw and factor
    )
    # A rating cannot say that a line must carry something.
    rows["security_constraints"].extend(
        {"constraint": f"{name} {limit}", "kind": "line", "name": name}
        | {"weight": weight, "limit_mw": weight * mw}
        for limit, weight, mw in (("PMIN", -1.0, least), ("PMAX", 1.0, most))
        if weight * mw < 0
    )
