"""The previous-day method for a NEMS day with no prices. It is our own extension, not a market rule."""

from datetime import date

import polars as pl

from gridsettle.clearing import checks, engine
from gridsettle.edition import Edition
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, period_names
from gridsettle.incidents.administration import copied
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Provenance
from gridsettle.ledger.steps import FINALISE_PRICES
from gridsettle.markets.nems.clearing_step import case_of, source_for
from gridsettle.markets.nems.price_steps import check_proposed, flags_of
from gridsettle.validation.cleared_prices import is_lcp_alone
from gridsettle.validation.nems import TABLES
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Substitute


def _without_history(copy: pl.DataFrame, day_prices: pl.DataFrame) -> pl.DataFrame:
    """Another day's moving average says nothing of this one. An LCP of its own is kept."""
    rows = copy.drop("rusep", "moving_average", "threshold", "capped", "unaveraged")
    return TABLES["market_prices"].complete(
        rows.update(day_prices.select("period", "lcp"), on="period")
    )


def substitute(
    workspace: Workspace,
    day: date,
    previous: date | None,
    option: int,
    edition: Edition = Edition.CURRENT,
) -> Substitute:
    """Schedules are copied only where the day has none of its own."""
    if option == 3 or previous is None:
        raise RefusalError(
            "This market has only the previous-day method, which needs --previous-day."
        )
    if not workspace.journal.latest(previous, [FINALISE_PRICES]):
        raise RefusalError(
            f"{day_name(previous)} cannot be the previous day: its prices are not final."
        )
    tables = workspace.tables
    facilities = in_force(TABLES["facilities"], tables.read("facilities"), day, edition).select(
        "facility"
    )
    made = {name: copied(workspace, name, previous, day) for name in workspace.tables.prices}
    for name in ("schedules", "reserve_schedules"):
        received = tables.read(name, [day])
        copy = made[name].drop("stored_start_mwh", "stored_end_mwh", strict=False)
        made[name] = (
            received
            if received.height
            else TABLES[name].complete(copy.join(facilities, on="facility", how="semi"))
        )
    made["market_prices"] = _without_history(
        made["market_prices"], tables.read("market_prices", [day])
    )
    new = facilities.join(made["facility_prices"], on="facility", how="anti")
    at_usep = (
        made["market_prices"].select("trading_date", "period", mep="usep").join(new, how="cross")
    )
    prices = pl.concat([made["facility_prices"].select(at_usep.columns), at_usep])
    made["facility_prices"] = TABLES["facility_prices"].complete(
        prices.with_columns(method=pl.lit("administered"))
    )
    names = ", ".join(first_few(new["facility"].to_list()))
    story = [
        "The day takes that day's prices, and its schedules where it has none of its own.",
        "This is gridsettle's own extension of the Irish previous-day method, and not a NEMS rule.",
    ]
    return Substitute(
        made,
        story,
        [f"These facilities had no price on that day, and take USEP: {names}"] * bool(names),
    )


def restored(
    workspace: Workspace, day: date, received: list[Version]
) -> tuple[list[Version], list[Provenance]]:
    """The prices that were received; or if none were, those of clearing the day now."""

    case = case_of(workspace, source := source_for(workspace, day))
    if (
        any(layer.name == "facility_prices" for layer in received)
        or case.tables["energy_offers"].is_empty()
    ):
        return received, []
    if problems := checks.problems_in(case.tables, source.periods):
        raise RefusalError(
            "\n".join([f"{day_name(day)} still cannot be cleared.", *first_few(problems)])
        )
    layers = workspace.tables.put_results(day, engine.clear_day(case))
    layers += [v for v in received if is_lcp_alone(workspace.store.table(v.digest))]
    return layers, [source]


def doubts(workspace: Workspace, day: date, proposed: list[Version]) -> list[str]:
    """The day's one price check saw the administered prices, so the real ones are looked at here."""
    if (result := check_proposed(workspace, day, proposed)).problems:
        return []
    found = (
        flags_of(result).group_by("facility", "reason", maintain_order=True).agg("period").rows()
    )
    return [
        f"The price of {facility} looks wrong in {period_names(periods)}. {reason}"
        for facility, reason, periods in found
    ]
