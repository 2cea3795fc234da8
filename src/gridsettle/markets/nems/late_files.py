"""How far a new file may reach into days that have been checked or settled."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from gridsettle.acts import Act
from gridsettle.errors import Fault
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.steps import CHECK_PRICES, CLEAR, FINALISE_PRICES
from gridsettle.markets.nems import holds
from gridsettle.markets.nems.bids import bid_faults, bids_in
from gridsettle.markets.nems.contracts import contract_faults
from gridsettle.validation.cleared_prices import is_lcp_alone
from gridsettle.validation.regulation import FACTORS
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import changes
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission


def admit(workspace: Workspace, admission: Admission) -> None:
    table, layers = admission.table, admission.layers
    if table.name == FACTORS.name:
        admission.faults.append(
            Fault(None, "factors need a second user. Use gridsettle regulation assess.")
        )
    if table.group == "telemetry":
        return
    for day, layer in layers.items():
        admission.faults += fixed_rows(workspace, table, day, layer) if day else []
    if table.whole_days:
        admission.faults += contract_faults(workspace, admission.rows)
    if table.name == "energy_offers" and (bids := bids_in(admission.rows).drop_nulls(LINE)).height:
        admission.faults += bid_faults(bids, workspace.tables.read("facilities"))
    admission.warnings += network_note(workspace, table, layers)
    admission.warnings += _backdated(workspace, table, layers)


def _backdated(
    workspace: Workspace, table: Table, layers: Mapping[date | None, pl.DataFrame]
) -> list[str]:
    """A new name with no first day must have data on every day, which is seldom what was meant."""
    if None not in layers or table.name not in ("accounts", "facilities", "meters"):
        return []
    name, known = table.key[0], workspace.tables.read(table.name)
    new = layers[None].filter(pl.col("valid_from").is_null()).join(known, on=name, how="anti")
    if new.is_empty() or known.is_empty() or not workspace.journal.last_done(CHECK_PRICES):
        return []
    return [
        f"{quoted(new[name][0])} is new and has no valid_from, so it needs data on every past day too."
    ]


def _changes_lcp_alone(workspace: Workspace, table: Table, day: date, layer: pl.DataFrame) -> bool:
    """A file must carry no other column. Rows with no line are what a withdrawal would leave."""
    if "lcp" not in layer.columns:
        return False
    if layer[LINE].count():
        return is_lcp_alone(layer)
    return changes(table, workspace.tables.read(table.name, [day]), layer.drop("lcp")).is_empty()


def fixed_rows(workspace: Workspace, table: Table, day: date, layer: pl.DataFrame) -> list[Fault]:
    """A price that has been checked is fixed. One that was lacking may still be supplied.

    Of a day that was cleared here, every input and result of the clearing is fixed. LCP is neither.
    """
    if table.group not in ("clearing", "prices") or layer.is_empty():
        return []
    cleared = holds.was_cleared_here(workspace.journal, day) and not _changes_lcp_alone(
        workspace, table, day, layer
    )
    hint = " LCP can come in a file with no other price." * ("lcp" in layer.columns)
    if not holds.fixing_entry(workspace.journal, day):
        if table.group == "prices" and cleared:
            cause = (
                f"{day_name(day)} was cleared here, so correct its inputs and not its {table.name}."
            )
            return [Fault(layer[LINE][0], cause + hint)]
        return []
    if workspace.journal.latest(day, [FINALISE_PRICES]):
        state, remedy, rerun = "final", "Final prices are never revised.", None
    else:
        state, remedy = (
            "checked",
            "It can take effect only through an incident: a rerun with this file.",
        )
        rerun = Act("rerun", {"days": str(day), "with": "FILE"})
    if cleared:
        cause = f"this changes {table.name} for {day_name(day)}, whose prices are {state}."
        return [Fault(layer[LINE][0], f"{cause} {remedy}{hint}", rerun)]
    both = layer.join(workspace.tables.read(table.name, [day]), on=table.key, suffix="_fixed")
    return [
        Fault(
            line,
            f"{name} {'is blank' if new is None else new} for {day_name(day)} period {period}, "
            f"but the {state} price is {old}. {remedy}",
            rerun,
        )
        for name in (c.name for c in table.values if c.locks and c.name in layer.columns)
        for line, period, new, old in both.select(LINE, "period", name, f"{name}_fixed").rows()
        if old is not None and new != old
    ]


def network_note(
    workspace: Workspace, table: Table, layers: Mapping[date | None, pl.DataFrame]
) -> list[str]:
    """Standing data is always taken in, but does not reach back into checked prices."""
    if None not in layers:
        return []
    first = layers[None]["valid_from"].fill_null(date.min).sort()[0]
    cleared = [m.trading_date for m in workspace.journal.marks() if m.step == CLEAR]
    if not (days := sorted(day for day in cleared if day >= first)):
        return []
    entry = workspace.journal.latest(days[0], [CLEAR])
    used = entry and any(version.name == table.name for version in entry.inputs)
    if not used or not holds.fixing_entry(workspace.journal, days[0]):
        return []
    return ["Prices that have been checked stay as they are. Only a rerun can change them."]
