"""`study regulation`: the grades under both options, and the money that each would move."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle import parallel
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.markets.nems.assessment import factor_rows, inputs_for, scored_periods, window_of
from gridsettle.regulation.factors import OPTIONS, factors_of
from gridsettle.settings import changed_settings
from gridsettle.settlement.day_results import compute_day
from gridsettle.settlement.inputs import StepInputs
from gridsettle.studies.rule_study import gains, write_study
from gridsettle.validation.regulation import FACTORS, GRADES
from gridsettle.workspace.full import Workspace


def _credits(workspace: Workspace, case: tuple[date, Version | None]) -> pl.DataFrame:
    """A day's FSC, with some factors or with none. Its total is the same, so no other charge moves."""
    day, factors = case
    first = date.min if factors else date.max
    settings = changed_settings(workspace.settings, [f"rules.regulation_factor_from={first}"])
    rules = workspace.book.in_force(day, settings)
    inputs = StepInputs(
        workspace, OPEN_INCIDENT, day, (), ["fsc"], [factors] if factors else [], rules=rules
    )
    rows = compute_day(inputs, results=True).tables["fsc"]
    scheduled = workspace.tables.read("schedules", [day]).filter(pl.col("regulation_mw") > 0)
    if rows["amount"].has_nulls() or set(scheduled["period"]) - set(rows["period"]):
        raise GridsettleError(
            f"{day_name(day)} lacks a regulation price (MFP), or a facility's account."
        )
    return rows.select("trading_date", "account", "amount", charge=pl.lit("FSC"))


def study_regulation(
    workspace: Workspace, days: Sequence[date], out: Path | None
) -> tuple[dict[str, pl.DataFrame], Path]:
    """Assess factors over some days, and find how they would move those days' payments."""
    settings, days = workspace.settings.regulation, window_of(workspace, days)
    periods = scored_periods(workspace, inputs_for(workspace, days))
    assessed = {option: factors_of(periods, option, settings) for option in OPTIONS}

    def credits(factors: Version | None) -> pl.DataFrame:
        cases = [(day, factors) for day in days]
        return pl.concat(parallel.each("Sharing the payments", _credits, workspace, cases))

    before = credits(None)
    after = {
        option: credits(
            workspace.tables.put(FACTORS.name, None, factor_rows(factors, None), whole=True)
        )
        for option, factors in assessed.items()
    }
    grades = pl.DataFrame(
        {"grade": [*GRADES, "not scored"]}
        | {
            f"option_{o.lower()}": [factors["grade"].to_list().count(g) for g in (*GRADES, None)]
            for o, factors in assessed.items()
        }
    )
    facilities = assessed["A"].select("facility", "scheduled", "scored")
    accounts = gains(before, before, "account").select("account", fsc_now="before")
    for option, assessment in assessed.items():
        name = option.lower()
        facilities = facilities.with_columns(
            assessment["factor"].alias(f"factor_{name}"), assessment["grade"].alias(f"grade_{name}")
        )
        moved = gains(before, after[option], "account").select(
            "account", pl.col("change").alias(f"change_{name}")
        )
        accounts = accounts.join(moved, on="account", maintain_order="left")
    proposal = [
        "FSC is shared in proportion to scheduled MW × effectiveness, as in EMC's paper CP49 of 2014. "
        "That proposal was rejected, and is not a market rule.",
        f"Option A is correlation alone. Option B weighs {settings.option_b_weights}. "
        f"The chart and the last tables are for Option {settings.option}, and show FSC alone.",
    ]
    tables = {"grades": grades, "facilities": facilities, "accounts": accounts}
    titled = {
        "Facilities in each grade": grades,
        "Factors, and the periods behind them": facilities,
        "Change in FSC under each option": accounts,
    }
    sides = (before, after[settings.option])
    _, page = write_study(workspace, out, "regulation", proposal, sides, titled)
    return tables, page
