"""Solving stored periods again, with a rerun's corrections."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from gridsettle.clearing.checks import problems_in
from gridsettle.clearing.engine import Case, clear_again
from gridsettle.clearing.remarks import fallbacks_in
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, period_names
from gridsettle.ledger.layers import Version, content_of
from gridsettle.ledger.proposals import Provenance, RejoinedUnit
from gridsettle.markets.nems.clearing_step import (
    case_of,
    cleared_from,
    prices_before,
    provenance_of,
)
from gridsettle.markets.nems.revision.later_periods import storage_left
from gridsettle.markets.nems.revision.replacement_bus import rejoin
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.validation.differences import differences
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.full import Workspace

# What a rerun for an islanded price should leave as it was: a title, a table and a column.
_UNMOVED = [
    ("USEP", "market_prices", "usep"),
    ("other facilities' prices", "facility_prices", "mep"),
    ("bus prices", "bus_prices", "price"),
    ("the regulation price", "market_prices", "mfp"),
    ("reserve prices", "reserve_prices", "mrp"),
    ("energy schedules", "schedules", "energy_mw"),
    ("regulation schedules", "schedules", "regulation_mw"),
    ("reserve schedules", "reserve_schedules", "reserve_mw"),
    ("losses", "solves", "loss_mw"),
    ("the cost of offers", "solves", "cost_per_hour"),
    ("penalties", "solves", "penalty_per_hour"),
]


@dataclass
class RevisedRun:
    """`layers` are new inputs, and `results` the day's tables with the rerun periods replaced."""

    layers: list[Version] = field(default_factory=list)
    results: list[Version] = field(default_factory=list)
    cleared_from: list[Provenance] = field(default_factory=list)
    rejoined: list[RejoinedUnit] = field(default_factory=list)
    story: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _usable(case: Case) -> Case:
    if problems := problems_in(case.tables):
        opening = f"{day_name(case.day)} cannot be cleared with these corrections."
        raise RefusalError("\n".join([opening, *first_few(problems)]))
    return case


def _same_cap(before: pl.DataFrame, after: pl.DataFrame) -> bool:
    return before.drop("valid_from", "valid_to").equals(after.drop("valid_from", "valid_to"))


def _also_moved(
    before: Mapping[str, pl.DataFrame], after: Mapping[str, pl.DataFrame], priced: set[str]
) -> list[str]:
    """What changes besides the prices of some facilities."""
    found = []
    for title, name, column in _UNMOVED:
        changes = differences(CLEARED[name], before[name], after[name]).filter(column=column)
        if column == "mep":
            changes = changes.filter(~pl.col("name").is_in(priced))
        if changes.height:
            found.append(f"{title} in {period_names(set(changes['period']))}")
    return found


def solve_again(
    workspace: Workspace,
    day: date,
    periods: Sequence[int],
    changes: list[Version],
    alternates: Mapping[str, str],
) -> RevisedRun:
    """Each period starts from its published output and stored energy, so no other period moves.

    It keeps its published cap too, unless it is the day's row of `price_caps` that has changed.
    """
    tables, done = workspace.tables, RevisedRun()
    published = {name: tables.read(name, [day]) for name in CLEARED}
    anomalous = set(
        published["facility_prices"].filter("anomalous").select("period", "facility").rows()
    )
    parts = defaultdict(
        list, {n: [f.filter(~pl.col("period").is_in(periods))] for n, f in published.items()}
    )
    standing = tables.current(list(CLEARING_INPUTS), [])
    first_cleared, priced = case_of(workspace, cleared_from(workspace, day, periods)), set[str]()
    for source in provenance_of(workspace, day, periods):
        caps = case_of(workspace, source).tables["price_caps"]
        later = [v for v in standing if (v.name, v.digest) not in content_of(source.inputs)]
        done.story += [f"It takes in the changes to {v.name} of entry {v.seq}." for v in later]
        kept = [v for v in source.inputs if v.trading_date]
        if not any(v.name == "market_prices" and v.trading_date != day for v in kept):
            kept += prices_before(workspace, day, [*standing, *changes])
        source = source.model_copy(update={"inputs": [*standing, *kept], "reviving": False})
        case = _usable(case_of(workspace, source, changes))
        joined = rejoin(case, first_cleared, source.periods, alternates, anomalous)
        priced |= joined.priced
        layers = [
            tables.put(name, day, rows, whole=False) for name, rows in joined.frames().items()
        ]
        revised = source.model_copy(update={"inputs": [*source.inputs, *changes, *layers]})
        basis = dict(published)
        if not _same_cap(caps, case.tables["price_caps"]):
            others = ~pl.col("period").is_in(source.periods)
            basis["market_prices"] = published["market_prices"].filter(others)
            done.story.append(
                f"The row of price_caps for {day_name(day)} has changed, so the cap is worked out afresh."
            )
        for name, frame in clear_again(case_of(workspace, revised), basis, source.periods).items():
            parts[name].append(frame)
        done.layers += layers
        done.cleared_from.append(revised)
        done.rejoined += joined.units.values()
    whole = {name: pl.concat(parts[name]).sort(table.key) for name, table in CLEARED.items()}
    given = tables.assemble("market_prices", [*tables.current(["market_prices"], [day]), *changes])
    whole["market_prices"] = whole["market_prices"].update(
        given.select("period", "lcp"), on="period", include_nulls=True
    )
    done.warnings += storage_left(day, published["schedules"], whole["schedules"])
    solved = whole["solves"].filter(pl.col("period").is_in(periods))
    done.warnings += [f"{day_name(day)}: {text}" for text in fallbacks_in(solved)]
    done.results = tables.put_results(day, whole)
    if priced:
        names = ", ".join(sorted(priced))
        done.story.append(
            f"What was cut off of {names} is joined for its price alone, and cannot run."
        )
        if moved := _also_moved(published, whole, priced):
            done.warnings.append(
                f"More than the price of {names} moves on {day_name(day)}: {'; '.join(moved)}."
            )
        else:
            done.story.append(f"On {day_name(day)} nothing moves but the price of {names}.")
    return done
