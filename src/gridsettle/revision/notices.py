"""Notices and investigation reports. Each is made from one journal entry, and prints its hash."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from gridsettle.calendar import Calendar
from gridsettle.cycle.incidents import AUTHORISATION, Incident, all_incidents
from gridsettle.cycle.price_steps import FLAGS
from gridsettle.cycle.timetable import FINALISE_PRICES, NOTICES, PROVISIONALISE, milestone
from gridsettle.files import sha256, write_whole
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.reports.pages import render
from gridsettle.revision.report import PRICES, flag_groups, report_values, revisions
from gridsettle.settings import SETTINGS_FILE, Settings, parse_settings
from gridsettle.words import count
from gridsettle.workspace import NOTICES as NOTICE_FOLDER
from gridsettle.workspace import Workspace


@dataclass(frozen=True)
class Page:
    path: str
    template: str
    entry: Entry
    values: Callable[[], dict[str, Any]]


def _settings(workspace: Workspace, entry: Entry) -> Settings:
    return parse_settings(workspace.store.file(entry.settings[SETTINGS_FILE]), SETTINGS_FILE)


def _provisional(workspace: Workspace, day: date, entry: Entry) -> dict[str, Any]:
    settings = _settings(workspace, entry)
    calendar = Calendar(workspace.market, settings.calendar.extra_holidays)
    flags = workspace.tables.assemble(FLAGS, entry.inputs)
    return {
        "day": day,
        "flags": flag_groups(flags.filter(pl.col("period").is_in(entry.details["periods"]))),
        "deadline": milestone(FINALISE_PRICES, day, calendar, settings).deadline,
    }


def _revision(workspace: Workspace, day: date, incident: Incident) -> dict[str, Any]:
    changed = revisions(workspace, incident).filter(
        pl.col("column").is_in(PRICES), trading_date=day
    )
    return {"day": day, "incident": incident, "changes": changed.to_dicts()}


def _report(workspace: Workspace, incident: Incident) -> dict[str, Any]:
    return {"incident": incident, **report_values(workspace, incident)}


def _pages(workspace: Workspace) -> list[Page]:
    """A day whose prices were never in doubt needs no notice."""
    pages = []
    approved: dict[date, list[Incident]] = {}
    for entry in workspace.journal.done([PROVISIONALISE]):
        if day := entry.trading_date:
            approved[day] = []
            path = f"{NOTICE_FOLDER}/{day}/provisional-{entry.seq}.html"
            pages.append(
                Page(path, "provisional.html", entry, partial(_provisional, workspace, day, entry))
            )
    for incident in all_incidents(workspace):
        if incident.kind == AUTHORISATION:
            own = {"incident": incident}
            pages.append(Page(incident.report, "authorisation.html", incident.opened, own.copy))
            continue
        pages.append(
            Page(
                incident.report,
                "incident.html",
                incident.opened,
                partial(_report, workspace, incident),
            )
        )
        if incident.state == "approved" and incident.decision:
            for day in incident.periods:
                approved.setdefault(day, []).append(incident)
                if incident.opened.proposed:
                    path = f"{NOTICE_FOLDER}/{day}/revision-{incident.id}.html"
                    values = partial(_revision, workspace, day, incident)
                    pages.append(Page(path, "revision.html", incident.decision, values))
    for day, incidents in approved.items():
        if final := workspace.journal.latest(day, [FINALISE_PRICES]):
            path = f"{NOTICE_FOLDER}/{day}/finalisation.html"
            pages.append(
                Page(path, "finalisation.html", final, partial(dict, day=day, incidents=incidents))
            )
    return pages


def lacking(workspace: Workspace) -> list[Page]:
    """Pages that were never written, or have been removed since."""
    written = {path for entry in workspace.journal.done([NOTICES]) for path in entry.statements}
    return [
        p
        for p in _pages(workspace)
        if p.path not in written or not (workspace.root / p.path).exists()
    ]


def write_notices(workspace: Workspace) -> Draft:
    files = {}
    for page in lacking(workspace):
        shared = {
            "entry": page.entry,
            "settings": _settings(workspace, page.entry),
            "market": workspace.market,
        }
        text = render(page.template, **shared, **page.values())
        write_whole(workspace.root / page.path, text, durable=False)
        files[page.path] = sha256(text)
    return Draft(step=NOTICES, reason=count(len(files), "page"), statements=files)
