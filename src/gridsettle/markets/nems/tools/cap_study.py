"""`study price-cap`: who gained and lost by the temporary price cap, publishing nothing."""

import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, money
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import administered_days
from gridsettle.ledger.store import OverlaidStore
from gridsettle.markets.nems import holds
from gridsettle.markets.nems.alternative_cap import (
    OtherCap,
    Prices,
    capped_periods,
    cleared_under,
    estimated_under,
    own_cap,
)
from gridsettle.markets.nems.cap_chart import cap_chart
from gridsettle.paths import RECORD
from gridsettle.rulebook.book import CHARGES
from gridsettle.schedule.calendar import DAY
from gridsettle.settlement.inputs import stored_rules
from gridsettle.studies.rule_study import charges_under, settled_runs, write_study
from gridsettle.validation.clearing import PRICE_CAPS
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

CHARTED_DAYS = 31


@dataclass(frozen=True)
class CapStudy:
    """`accounts` has each one's `gain`: what it was settled for, less what it would have been."""

    accounts: pl.DataFrame
    findings: list[str]
    page: Path


def _other_prices(
    workspace: Workspace, days: Collection[date], other: OtherCap, stored: pl.DataFrame
) -> Iterator[tuple[date, Prices]]:
    """Prices under the other cap, on days when either applies. `capped` marks the other's."""
    caps = workspace.tables.read(PRICE_CAPS.name)
    by_day = {
        day: rows for (day,), rows in stored.partition_by("trading_date", as_dict=True).items()
    }
    caps_then = {
        day: own_cap(in_force(PRICE_CAPS, caps, day), rows) for day, rows in by_day.items()
    }
    rows = {day: other.row(row) for day, row in caps_then.items()}
    capped = capped_periods(
        stored, {day: row["threshold"][0] if row.height else None for day, row in rows.items()}
    )
    for day in progress.track("Pricing again", sorted(by_day.keys() & days)):
        if not (periods := capped[day] | set(by_day[day].filter("capped")["period"])):
            continue
        if holds.was_cleared_here(workspace.journal, day):
            prices = cleared_under(workspace, day, rows[day], capped[day], periods)
        else:
            prices = estimated_under(workspace, day, caps_then[day], rows[day], capped[day])
        marked = prices["market_prices"].with_columns(capped=pl.col("period").is_in(capped[day]))
        yield day, prices | {"market_prices": marked}


def _charges(
    workspace: Workspace, runs: Mapping[date, Entry], repriced: Mapping[date, Prices]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The charges at the other prices, and as settled, on each latest run's rules and metering."""
    other, settled = [], []
    with tempfile.TemporaryDirectory(prefix="gridsettle-") as folder:
        trial = workspace.with_record(
            workspace.journal, OverlaidStore(Path(folder), workspace.root / RECORD)
        )
        for day, run in progress.track("Settling again", list(runs.items())):
            if day in repriced:
                rules = stored_rules(trial, run)
                layers = trial.tables.put_results(day, repriced[day])
                other.append(charges_under(trial, day, run, rules, layers))
                settled.append(charges_under(trial, day, run, rules))
            else:
                other.append(published := workspace.tables.assemble(CHARGES, run.outputs))
                settled.append(published)
    return pl.concat(other), pl.concat(settled)


def _findings(
    workspace: Workspace, other: OtherCap, both: pl.DataFrame, repriced: Collection[date]
) -> list[str]:
    def periods(flag: str, price: str) -> str:
        lowered = both.filter(flag, pl.col(price) < pl.col("rusep")).height
        return f"{count(both.filter(flag).height, 'period')}, and lowered USEP in {lowered}"

    found = [f"The cap applied in {periods('capped', 'usep')}."]
    if other.is_none:
        found.append(
            "An account's gain is what it was settled for, less what it would have had with no cap."
        )
    else:
        figures = {"a threshold": other.threshold, "an energy cap": other.energy_cap}
        words = " and ".join(
            f"{name} of {money(value)}" for name, value in figures.items() if value
        )
        found += [
            f"With {words}, it would have applied in {periods('other_capped', 'other_usep')}.",
            "An account's gain is what it was settled for, less what it would have had then.",
        ]
    found.append(
        "Offers, schedules, metering and LCP are taken as they were. The cap's rule is reconstructed."
    )
    if imported := [day for day in repriced if not holds.was_cleared_here(workspace.journal, day)]:
        found.append(
            f"This is an estimate for {count(len(imported), 'day')} with imported prices. A facility at "
            "the cap is taken to have been at RUSEP, and regulation and reserve prices are never raised."
        )
    if workspace.settings.role == "participant":
        found.append("AFP and HEUC stay as the operator published them.")
    return found


def study_price_cap(
    workspace: Workspace, other: OtherCap, days: Collection[date], out: Path | None
) -> CapStudy:
    """Compare days as settled with another cap, which is followed through every stored day."""
    if PRICE_CAPS.name not in workspace.tables.definitions:
        raise GridsettleError(f"The {workspace.market.title} has no temporary price cap.")
    runs, administered = settled_runs(workspace, days), list(administered_days(workspace.journal))
    stored = workspace.tables.read("market_prices").filter(
        ~pl.col("trading_date").is_in(administered)
    )
    repriced = dict(_other_prices(workspace, runs, other, stored))
    key = ["trading_date", "period"]
    others = pl.concat([stored.clear(), *(prices["market_prices"] for prices in repriced.values())])
    both = (
        stored.with_columns(rusep=pl.coalesce("rusep", "usep"))
        .join(others.select(*key, other_usep="usep", other_capped="capped"), on=key, how="left")
        .with_columns(pl.col("other_usep").fill_null(pl.col("usep")))
        .sort(key)
    )
    findings = _findings(
        workspace, other, both.filter(pl.col("trading_date").is_in(list(runs))), repriced
    )
    name = "no_cap" if other.is_none else "other_cap"
    charted = sorted({shown for day in repriced for shown in (day - DAY, day)})
    shown = both.filter(pl.col("trading_date").is_in(charted[:CHARTED_DAYS]))
    accounts, page = write_study(
        workspace,
        out,
        "price-cap",
        findings,
        _charges(workspace, runs, repriced),
        headings=(name, "as_settled", "gain"),
        pictures={"Prices": cap_chart(shown, other)} if repriced else {},
    )
    return CapStudy(accounts, findings, page)
