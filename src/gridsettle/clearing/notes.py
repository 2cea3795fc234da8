"""What is odd in a day's inputs, though it did not stop them from being cleared."""

from collections.abc import Iterator, Mapping

import polars as pl

from gridsettle.clearing.line_checks import line_notes
from gridsettle.clearing.network import in_floats
from gridsettle.formatting import count, period_names
from gridsettle.validation.clearing import RESERVE_GROUPS

Tables = Mapping[str, pl.DataFrame]

# A loss curve is too coarse if it adds more than both these parts, of the losses and of the load.
_OF_THE_LOSSES, _OF_THE_LOAD = 0.1, 0.001


def notes_on(tables: Tables, cleared: Tables, *, losses: bool) -> list[str]:
    return [
        *line_notes(tables, losses=losses),
        *(_coarse_curves(tables, cleared) if losses else ()),
        *_circulating(tables, cleared),
        *_offered_in_vain(tables),
    ]


def _coarse_curves(tables: Tables, cleared: Tables) -> Iterator[str]:
    """A chord lies above its curve, and far above where flow is small beside the line's rating."""
    curved = (
        in_floats(tables["lines"])
        .filter(pl.col("kind").ne_missing("notional"), pl.col("resistance_pu") > 0)
        .join(tables["loss_segments"], on="line", how="anti")
    )
    if curved.is_empty():
        return
    true = (
        pl.col("fixed_loss_mw").fill_null(0)
        + pl.col("resistance_pu") * pl.col("flow_mw") ** 2 / 100
    )
    lines = (
        in_floats(cleared["line_flows"].select("line", "flow_mw", "loss_mw"))
        .join(curved.select("line", "fixed_loss_mw", "resistance_pu"), on="line")
        .group_by("line")
        .agg(over=(pl.col("loss_mw") - true).sum())
    )
    solves, over = in_floats(cleared["solves"]), float(lines["over"].sum())
    loss, load = (float(solves[name].sum()) for name in ("loss_mw", "load_mw"))
    if over > max(_OF_THE_LOSSES * (loss - over), _OF_THE_LOAD * abs(load)) and loss > over:
        worst = lines.sort(-pl.col("over").round(6), "line").filter(pl.col("over") > over / 1000)
        yield (
            f"The loss curves overstate losses by {over / (loss - over):.0%}, or "
            f"{over / solves.height:,.3f} MW a period, against R × flow² at the same flows. Most is "
            f"on {', '.join(worst['line'][:3])}. Raise loss_points, in lines or under [clearing], "
            "or give loss_segments."
        )


def _circulating(tables: Tables, cleared: Tables) -> Iterator[str]:
    """Below a price of nothing, it pays to lose energy on the way out and back."""
    if (links := tables["lines"].filter(kind="dc")).height < 2:
        return
    ends, flow = ("from_bus", "to_bus"), pl.col("flow_mw")
    onward = (flow > 0) == (pl.col("from_bus") < pl.col("to_bus"))
    opposed = (
        cleared["line_flows"]
        .filter(flow != 0)
        .join(links.select("line", *ends), on="line")
        .with_columns(first=pl.min_horizontal(ends), second=pl.max_horizontal(ends), onward=onward)
        .filter(pl.col("onward").n_unique().over("period", "first", "second") > 1)
    )
    if opposed.height:
        yield (
            f"DC lines {', '.join(opposed['line'].unique().sort()[:5])} carry power both ways at "
            f"once in {period_names(opposed['period'])}, as is cheapest when a price is below zero. "
            "To bar that, give each link as one line with two ratings."
        )


def _offered_in_vain(tables: Tables) -> Iterator[str]:
    """Reserve and regulation that no price would clear."""
    if tables["reserve_offers"].is_empty() and tables["regulation_offers"].is_empty():
        return
    classes = {name: group.service for name, group in RESERVE_GROUPS.items()}
    service, mw = pl.col("reserve_group").replace(classes), pl.col("quantity_mw")
    key, of_service = ["period", "facility"], pl.col("service")
    energy = tables["energy_offers"].group_by(key).agg(offers=(mw > 0).any(), bids=(mw < 0).any())
    offers = (
        pl.concat(
            [
                tables["reserve_offers"].filter(mw > 0).select(*key, service=service),
                tables["regulation_offers"]
                .filter(mw > 0)
                .select(*key, service=pl.lit("regulation")),
            ]
        )
        .join(tables["requirements"], on=["period", "service"], how="left")
        .join(tables["facilities"].select("facility", "kind", "capacity_mw"), on="facility")
        .join(energy, on=key, how="left")
        .with_columns(pl.col("offers", "bids").fill_null(False))
    )
    risk = (pl.col("risk_factor") > 0) & (of_service != "regulation")
    needed = ((pl.col("minimum_mw") > 0) | risk).fill_null(False)
    room = (pl.col("capacity_mw") > 0).fill_null(pl.col("offers")) | pl.col("bids")
    below = pl.col("offers") | (pl.col("kind") == "ESS") | (of_service != "regulation")
    for test, cause in (
        (~needed, "requirements asks for none"),
        (needed & ~room, "there is no capacity for it. Give capacity_mw, or an energy offer"),
        (needed & room & ~below, "it needs energy, and none is offered"),
    ):
        found = offers.filter(test).group_by("service").agg(pl.col(*key).unique().sort())
        for name, periods, facilities in found.sort("service").rows():
            what = name if name == "regulation" else f"{name} reserve"
            who = (
                f"{count(len(facilities), 'facility', 'facilities')} ({', '.join(facilities[:5])})"
            )
            yield (
                f"The {what} offered by {who} in {period_names(periods)} can never clear: {cause}."
            )
