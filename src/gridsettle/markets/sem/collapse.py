"""Electrical system collapse (Trading and Settlement Code, 6.256 to 6.259)."""

import re
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from dateutil import parser

from gridsettle.errors import RefusalError
from gridsettle.formatting import count, day_name, period_names, quoted, time_name
from gridsettle.incidents.decisions import opening
from gridsettle.incidents.senders import files_behind, where_proved
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import COLLAPSE, Collapse
from gridsettle.ledger.steps import INITIAL
from gridsettle.reports.statement import Note
from gridsettle.settlement.day_results import compute_day
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.what_if import money_after
from gridsettle.workspace.full import Workspace

_TABLE = "collapses"
_LONGEST_NAME = 100
_WATCHED = (
    _TABLE,
    "units",
    "metered_quantities",
    "unit_offers",
    "system_prices",
    "market_schedules",
)


def _amended(workspace: Workspace, covered: dict[date, list[int]], priced: bool) -> Collapse | None:
    """The collapse that this one repeats, to give it a price. Refuse any other overlap."""
    amended = None
    others = [
        i
        for i in all_incidents(workspace.journal)
        if i.kind == COLLAPSE and i.state in ("open", "approved")
    ]
    for other in others:
        amends = (
            priced
            and other.periods == covered
            and other.state == "approved"
            and not Collapse.of(other.opened).priced
        )
        amended = Collapse.of(other.opened) if amends else amended
        for day, periods in other.periods.items():
            if not amends and (shared := set(periods) & set(covered.get(day, ()))):
                raise RefusalError(
                    f"This overlaps the collapse of {other.id}, on {day_name(day)} in "
                    f"{period_names(shared)}."
                )
    return amended


def _declarer(given: str | None, amended: Collapse | None) -> str | None:
    """The system operator's name. A collapse that is repeated keeps the one that it had."""
    earlier = amended.system_operator if amended else None
    if given is None:
        return earlier
    name = " ".join(given.split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise RefusalError(
            f"The system operator's name must have 1 to {_LONGEST_NAME} characters. "
            "Give one such as EirGrid or SONI, or leave it out."
        )
    if amended and earlier and name.casefold() != earlier.casefold():
        raise RefusalError(
            f"{amended.incident} has this collapse as declared by {earlier}, not {quoted(name)}."
        )
    return name


def _layers(
    workspace: Workspace, covered: dict[date, list[int]], price: Decimal | None
) -> list[Version]:
    schema, layers = workspace.tables.definitions[_TABLE].dtypes, []
    for day, periods in covered.items():
        rows = pl.DataFrame([(day, period, price) for period in periods], schema, orient="row")
        layers.append(workspace.tables.put(_TABLE, day, rows, whole=False))
    return layers


def make_again(workspace: Workspace, collapse: Collapse) -> None:
    """Store its table again. Outside that table, a price that was given is recorded only in words."""
    given = re.search(
        r"has an offer, the price is (\S+)\.$", "\n".join(collapse.story), re.MULTILINE
    )
    _layers(workspace, collapse.periods, Decimal(given[1]) if given else None)


def _if_long(begins: datetime, ends: datetime) -> list[str]:
    """Warn of a black start that took a day or more, which is more likely a mistyped date."""
    days, hours = divmod(int(ends.timestamp() - begins.timestamp()) // 3600, 24)
    if not days:
        return []
    return [
        f"This collapse lasts {count(days, 'day')} and {count(hours, 'hour')}, from "
        f"{time_name(begins)} to {time_name(ends)}. Are both dates right?"
    ]


def declare_collapse(
    workspace: Workspace,
    start: str,
    end: str,
    reason: str,
    price: Decimal | None = None,
    system_operator: str | None = None,
) -> Draft:
    """It covers the period in which black start begins through the one in which it ends."""
    calendar, tables = workspace.calendar, workspace.tables
    begins, ends = calendar.moment(start), calendar.moment(end)
    if ends.timestamp() < begins.timestamp():
        raise RefusalError(
            f"The collapse ends at {time_name(ends)}, before it starts at {time_name(begins)}."
        )
    if price is not None and not (
        price.is_finite() and abs(price) < 10**6 and price == round(price, 2)
    ):
        raise RefusalError(f"{price} is not a price to the cent.")
    covered = calendar.periods_between(begins, calendar.clock(ends))
    declarer = _declarer(system_operator, _amended(workspace, covered, price is not None))

    proposed = _layers(workspace, covered, price)
    prices, warnings = [], _if_long(begins, ends)
    for day in covered:
        stages = ["prices", "inputs", "results"]
        inputs = StepInputs(workspace, INITIAL, day, stages, ["collapse_prices"], proposed)
        if gaps := (result := compute_day(inputs, stages[:2])).problems:
            warnings.append(f"{day_name(day)} is deferred until its data is complete. {gaps[0]}")
            continue
        if unpriced := (result := compute_day(result, stages[2:], results=True)).problems:
            raise RefusalError(f"{day_name(day)}: {unpriced[0]}")
        found = result.tables["collapse_prices"].filter(pl.col("period").is_in(covered[day]))
        prices += [
            (day, period, None if paid is None else str(paid))
            for period, paid in found.select("period", "collapse_price").sort("period").rows()
        ]
        if workspace.journal.latest(day, workspace.timetable.runs):
            warnings.append(
                f"{day_name(day)} is already settled. The collapse takes effect at its next resettlement."
            )
    story = [
        f"Black start began at {time_name(begins)} {begins:%Z} and ended at {time_name(ends)} {ends:%Z}.",
        f"The system operator that declared it is {declarer}."
        if declarer
        else "The system operator that declared it was not named.",
        "In these periods generator and supplier units settle on metered quantities, at the highest "
        "market offer price of a generator unit that metered above zero. SMP and MSQ are not changed.",
        *([f"Where no such unit has an offer, the price is {price}."] if price is not None else []),
    ]
    proposal = Collapse(
        kind=COLLAPSE,
        periods=covered,
        title="Administered settlement for a system collapse",
        story=story,
        black_start=[begins.isoformat(), ends.isoformat()],
        system_operator=declarer,
        priced=price is not None,
        collapse_prices=prices,
        money=money_after(workspace, covered, proposed),
    )
    settled_on = tables.current(["unit_offers", "metered_quantities"], covered)
    files = where_proved(workspace, files_behind(workspace.journal, settled_on))
    return opening(
        workspace, proposal, reason, _WATCHED, brings=files, proposed=proposed, warnings=warnings
    )


def statement_notes(workspace: Workspace, run: Entry) -> list[Note]:
    """Say which periods a run settled as a collapse. One that was approved later is not in it."""
    periods = workspace.tables.assemble(_TABLE, run.inputs)["period"]
    if periods.is_empty() or not run.edition.states_collapses:
        return []
    text = (
        f"A system collapse covered {period_names(periods)} of this day. There, generator and "
        "supplier units are settled on metered quantities at each period's collapse price, and not "
        "at SMP (Trading and Settlement Code, 6.256 to 6.259). Interconnector units keep their "
        "schedule and SMP, which is our reading."
    )
    return [Note("System collapse", text, pl.DataFrame(), frozenset({"ENP", "ENC"}))]


def _black_start(workspace: Workspace, entry: Entry) -> list[datetime]:
    """When it began and ended. The first release recorded that only in words."""
    if stored := Collapse.of(entry).black_start:
        return list(map(datetime.fromisoformat, stored))
    moments = []
    for text, zone in re.findall(r"at (\d.+?:\d\d) ([A-Z]+)", Collapse.of(entry).story[0]):
        first = parser.parse(text).replace(tzinfo=workspace.calendar.zone)
        moments.append(first if first.tzname() == zone else first.replace(fold=1))
    return moments


def replay(workspace: Workspace, entry: Entry) -> list[str]:
    """Find the periods again from the times. Their prices are worked out, and replayed, by each run."""
    covered = workspace.calendar.periods_between(*_black_start(workspace, entry))
    stored = workspace.tables.assemble(_TABLE, entry.proposed)
    faults = [
        f"the collapse covered {period_names(then)} of {day_name(day)}, and now comes to "
        f"{period_names(covered[day]) if day in covered else 'none'}."
        for day, then in stored.group_by("trading_date").agg(pl.col("period").sort()).rows()
        if then != covered.get(day)
    ]
    if covered.keys() != Collapse.of(entry).periods.keys():
        faults.append("the collapse now covers other days.")
    return faults
