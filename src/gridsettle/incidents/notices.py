"""Notices and incident reports. Each is made from one journal entry, and prints its hash."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any

from gridsettle.formatting import count
from gridsettle.incidents import estimation
from gridsettle.ledger.administered import EX_ANTE, incident_days
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.proposals import (
    AUTHORISATION,
    BANK_DETAILS,
    COLLAPSE,
    CONTROLS,
    ESTIMATION,
    MSP_FAILURE,
    PAYMENT_RUN,
    RESETTLE,
    RESTORED,
    RETRACTION,
    WRITE_OFF,
    PricingFailure,
)
from gridsettle.ledger.steps import NOTICES
from gridsettle.paths import NOTICES as NOTICE_FOLDER
from gridsettle.reports.charts import period_chart
from gridsettle.settlement.what_if import money_moved
from gridsettle.system.files import sha256, write_whole
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Page


def notice_path(day: date, name: str, extension: str = "html") -> str:
    return f"{NOTICE_FOLDER}/{day}/{name}.{extension}"


def _files_beside(workspace: Workspace, incident: Incident) -> list[str]:
    """The names of the files that the market publishes with a failure's notice."""
    if incident.kind != MSP_FAILURE:
        return []
    pages = (page for page in workspace.procedures.pages() if page.entry == incident.decision)
    return [page.path.rpartition("/")[2] for page in pages if page.path.endswith(".csv")]


def _administration(workspace: Workspace, incident: Incident, *, notice: bool) -> dict[str, Any]:
    opened, series, proposal = incident.opened, {}, incident.proposal
    ex_ante_day = proposal.ex_ante_day if isinstance(proposal, PricingFailure) else None
    for name, layers in (("Before", opened.inputs), ("After", [*opened.inputs, *opened.proposed])):
        prices = workspace.headline_prices(layers, EX_ANTE if ex_ante_day else None)
        if rows := prices.select("period", "price").rows():
            series[name] = {period: float(price) for period, price in rows}
    # A mistake that is put right changes no price.
    priced = series and incident.kind not in (RETRACTION, RESETTLE)
    chart = priced and period_chart(series, f"{workspace.market.currency} per MWh")
    return {
        "incident": incident,
        "notice": notice,
        "chart": chart,
        "ex_ante_day": ex_ante_day,
        "files": _files_beside(workspace, incident) if notice else [],
        "impact": money_moved(incident.proposal.money),
    }


def _rows_proposed(workspace: Workspace, incident: Incident, name: str, *columns: str) -> list[Any]:
    return workspace.tables.assemble(name, incident.opened.proposed).select(columns).rows()


def _shared_pages(workspace: Workspace) -> list[Page]:
    pages = []
    for incident in all_incidents(workspace.journal):
        if incident.kind in (AUTHORISATION, CONTROLS):
            template, page_values = f"{incident.kind}.html", {"incident": incident}
            pages.append(Page(incident.report, template, incident.opened, page_values.copy))
        elif incident.kind in (PAYMENT_RUN, WRITE_OFF, BANK_DETAILS):
            shown = {"incident": incident, "added": partial(_rows_proposed, workspace, incident)}
            template = f"{incident.kind.replace('-', '_')}_report.html"
            pages.append(Page(incident.report, template, incident.opened, shown.copy))
        elif incident.kind == ESTIMATION:
            of_report = partial(estimation.report_values, workspace, incident)
            pages.append(Page(incident.report, "estimation.html", incident.opened, of_report))
        elif incident.kind in (MSP_FAILURE, COLLAPSE, RESTORED, RETRACTION, RESETTLE):
            values = partial(_administration, workspace, incident)
            pages.append(
                Page(
                    incident.report,
                    "administration.html",
                    incident.opened,
                    partial(values, notice=False),
                )
            )
            if incident.state == "approved" and incident.decision and incident.kind != RETRACTION:
                day = incident_days(incident.proposal)[0]
                path = notice_path(day, f"{incident.kind}-{incident.id}")
                pages.append(
                    Page(
                        path, "administration.html", incident.decision, partial(values, notice=True)
                    )
                )
    return pages


def written_pages(workspace: Workspace) -> dict[str, int]:
    """Each report and notice, and the entry that last wrote it."""
    return {
        path: entry.seq for entry in workspace.journal.done([NOTICES]) for path in entry.statements
    }


def notice_files(workspace: Workspace, incident: Incident) -> dict[str, tuple[Entry, str]]:
    """The files beside an approved incident's notice, by name, each with its entry and path."""
    if not incident.decision or incident.kind != MSP_FAILURE:
        return {}
    return {
        name: (entry, path)
        for entry in workspace.journal.done([NOTICES], after=incident.decision.seq)
        for path in entry.statements
        if (name := path.rpartition("/")[2]).startswith(f"{incident.kind}-{incident.id}-")
    }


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
    acts = {act.seq: act for incident in incidents for act in incident.acts} | {entry.seq: entry}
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
    incidents = {page.entry.incident for page in pages}
    covered = (
        incident_days(incident.proposal)
        for incident in all_incidents(workspace.journal)
        if incident.id in incidents
    )
    own_days = (page.entry.trading_date for page in pages)
    return {*filter(None, own_days), *(day for days in covered for day in days)}
