"""Notices and incident reports. Each is made from one journal entry, and prints its hash."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from gridsettle.formatting import count
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import (
    COLLAPSE,
    MSP_FAILURE,
    RESETTLE,
    RESTORED,
    WITHDRAWAL,
    Incident,
    all_incidents,
)
from gridsettle.ledger.steps import AUTHORISATION, CONTROLS, NOTICES
from gridsettle.paths import NOTICES as NOTICE_FOLDER
from gridsettle.reports.charts import period_chart
from gridsettle.system.files import sha256, write_whole
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Page


def notice_path(day: date, name: str) -> str:
    return f"{NOTICE_FOLDER}/{day}/{name}.html"


def money_moved(days: Mapping[str, Any]) -> dict[str, Any]:
    """Each account's amounts before and after a change, summed over its days.

    If a day could not be settled before, there is no amount before, and no change.
    """
    sides: dict[str, list[list[str]]] = defaultdict(list)
    for own in days.values():
        for account, pair in own["amounts"].items():
            sides[account].append(pair)
    moved = []
    for account, pairs in sides.items():
        before, after = zip(*pairs, strict=True)
        old = None if None in before else sum(map(Decimal, before), Decimal())
        if old != (new := sum(map(Decimal, after), Decimal())):
            moved.append((account, old, new, None if old is None else new - old))
    return {
        "estimated": [date.fromisoformat(day) for day, own in days.items() if not own["settled"]],
        "rows": sorted(moved, key=lambda row: (-abs(row[3] or row[2]), row[0])),
        "unmoved": len(sides) - len(moved),
    }


def _administration(workspace: Workspace, incident: Incident, *, notice: bool) -> dict[str, Any]:

    opened, series = incident.opened, {}
    for name, layers in (("Before", opened.inputs), ("After", [*opened.inputs, *opened.proposed])):
        if rows := workspace.headline_prices(layers).select("period", "price").rows():
            series[name] = {period: float(price) for period, price in rows}
    # A mistake that is put right changes no price.
    priced = series and incident.kind not in (WITHDRAWAL, RESETTLE)
    chart = priced and period_chart(series, f"{workspace.market.currency} per MWh")
    return {
        "incident": incident,
        "notice": notice,
        "chart": chart,
        "impact": money_moved(incident.money),
    }


def _shared_pages(workspace: Workspace) -> list[Page]:
    pages = []
    for incident in all_incidents(workspace.journal):
        if incident.kind in (AUTHORISATION, CONTROLS):
            template, own = f"{incident.kind}.html", {"incident": incident}
            pages.append(Page(incident.report, template, incident.opened, own.copy))
        elif incident.kind in (MSP_FAILURE, COLLAPSE, RESTORED, WITHDRAWAL, RESETTLE):
            values = partial(_administration, workspace, incident)
            pages.append(
                Page(
                    incident.report,
                    "administration.html",
                    incident.opened,
                    partial(values, notice=False),
                )
            )
            if incident.state == "approved" and incident.decision and incident.kind != WITHDRAWAL:
                path = notice_path(min(incident.periods), f"{incident.kind}-{incident.id}")
                pages.append(
                    Page(
                        path, "administration.html", incident.decision, partial(values, notice=True)
                    )
                )
    return pages


def written_pages(workspace: Workspace) -> dict[str, int]:
    """Each report and notice, and the entry that last wrote it."""
    return {path: own.seq for own in workspace.journal.done([NOTICES]) for path in own.statements}


def lacking(workspace: Workspace) -> list[Page]:
    """Pages that were never written, or have been removed since."""
    written = written_pages(workspace)
    pages = [*workspace.procedures.pages(), *_shared_pages(workspace)]
    return [p for p in pages if p.path not in written or not (workspace.root / p.path).exists()]


def _acts(entry: Entry, values: Mapping[str, Any]) -> list[Entry]:
    """Who did what that a page tells of. There are none to show before a workspace has users."""
    if not entry.signature and not entry.actor.is_service:
        return []
    incidents = [values["incident"]] if "incident" in values else values.get("incidents", [])
    acts = {own.seq: own for incident in incidents for own in incident.acts} | {entry.seq: entry}
    return [acts[seq] for seq in sorted(acts) if seq <= entry.seq]


def write_notices(workspace: Workspace) -> Draft:
    files = {}
    for page in lacking(workspace):
        shared = {
            "entry": page.entry,
            "settings": workspace.settings_of(page.entry),
            "market": workspace.market,
        }
        values = page.values()
        text = page.render(page.template, **shared, **values, acts=_acts(page.entry, values))
        write_whole(workspace.root / page.path, text, durable=False)
        files[page.path] = sha256(text)
    return Draft(step=NOTICES, reason=count(len(files), "page"), statements=files)


def days_of(workspace: Workspace, pages: list[Page]) -> set[date]:
    """The trading days that some pages are about."""
    incidents = {page.entry.details.get("incident") for page in pages}
    covered = (own.periods for own in all_incidents(workspace.journal) if own.id in incidents)
    own_days = (page.entry.trading_date for page in pages)
    return {*filter(None, own_days), *(day for periods in covered for day in periods)}
