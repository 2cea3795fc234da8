"""A MATPOWER case made ready to clear: its curved costs are cut finely where the solution lies."""

from functools import partial
from pathlib import Path

import polars as pl

from gridsettle.clearing.checks import problems_in
from gridsettle.clearing.engine import case_for, clear_day
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, quoted
from gridsettle.readers import limits
from gridsettle.readers.guard import guarded
from gridsettle.readers.matpower.case import DAY, MatpowerCase, read_matpower
from gridsettle.readers.sheets.containers import content_of
from gridsettle.settings import ClearingSettings

LINE_MODELS = ("nems", "matpower")
MOST_ROUNDS = 12
# Prices are published to the cent, so nothing closer than half of one can be told.
_HALF_A_CENT, _SHARE_OF_PRICE = 0.0055, 1e-4


def is_matpower(source: object) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".m"


def require_line_model(source: object, line_model: str | None) -> None:
    if line_model not in (None, *LINE_MODELS):
        raise GridsettleError(f"The line model {quoted(line_model)} is neither nems nor matpower.")
    if line_model == "matpower" and not is_matpower(source):
        raise GridsettleError("--line-model matpower is only for a MATPOWER .m file.")


def _refine(case: MatpowerCase, rules: ClearingSettings) -> list[str]:
    """Solve and cut again, until each generator makes what it would choose to at its own price.

    That is the condition for the least cost on the true curves.
    """
    curved = {name: cost for name, cost in case.costs.items() if cost.is_curved}
    buses = {unit["facility"]: unit["bus"] for unit in case.rows["units"]}
    if not curved or problems_in(case_for(DAY, case.tables(), rules).tables):
        return []
    for rounds in range(1, MOST_ROUNDS + 1):
        cleared = clear_day(case_for(DAY, case.tables(), rules))
        outputs = dict(
            cleared["schedules"].select("facility", pl.col("energy_mw").cast(pl.Float64)).rows()
        )
        prices = dict(
            cleared["bus_prices"].select("bus", pl.col("uncapped_price").cast(pl.Float64)).rows()
        )
        found = {
            name: (outputs[name], prices[buses[name]]) for name in curved if buses[name] in prices
        }
        errors = {name: curved[name].error(*rows) for name, rows in found.items()}
        allowed = {
            name: max(_HALF_A_CENT, _SHARE_OF_PRICE * abs(price))
            for name, (_, price) in found.items()
        }
        if (met := all(errors[name] <= allowed[name] for name in found)) or rounds == MOST_ROUNDS:
            break
        for name, rows in found.items():
            if errors[name] > allowed[name] / 2:
                curved[name].refine(*rows, allowed[name] / 2)
    worst = max([0.01, *errors.values()])
    return [
        f"Cut {count(len(curved), 'curved cost')} into tranches, refined over {count(rounds, 'solve')}"
        f"{'' if met else ' without settling'}. Each one's marginal cost is within {worst:.2f} a MWh "
        "of its price, unless it is at a limit."
    ]


def matpower_tables(
    path: Path, rules: ClearingSettings, line_model: str | None
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Read a MATPOWER file as the tables of a case. Gives them, and notes on how it was read."""
    content = content_of(path)
    read = partial(read_matpower, path.name, content, with_taps=line_model == "matpower")
    case = guarded(path.name, len(content), read, here=len(content) < limits.ORDINARY_BYTES)
    notes = [*case.notes, *_refine(case, rules)]
    return case.tables(), [f"{path.name}: {note}" for note in notes]
