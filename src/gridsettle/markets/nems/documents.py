"""Singapore's own documents: price notices, investigation reports, invoices and metering reports."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from gridsettle.incidents.notices import notice_path
from gridsettle.ledger.details import Provisional
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.proposals import ASSESSMENT, CONFIRM, RERUN, Assessment
from gridsettle.ledger.steps import FINAL, FINALISE_PRICES, PROVISIONALISE
from gridsettle.markets.nems.invoices import render, render_invoices
from gridsettle.markets.nems.metering_reports import CODES, metering_reports
from gridsettle.markets.nems.price_steps import FLAGS
from gridsettle.markets.nems.revision.report import PRICES, flag_groups, report_values, revisions
from gridsettle.reports.csv_text import to_csv
from gridsettle.reports.statement import Run
from gridsettle.settlement.postings import posted_in
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Page


def _provisional(workspace: Workspace, day: date, entry: Entry) -> dict[str, Any]:
    settings = workspace.settings_of(entry)
    calendar = workspace.timetable.calendar_for(settings)
    flags = workspace.tables.assemble(FLAGS, entry.inputs)
    due = Provisional.of(entry).dates.get(FINALISE_PRICES)
    due = due or workspace.timetable.dates(day, calendar, settings)[FINALISE_PRICES]
    return {
        "day": day,
        "flags": flag_groups(flags.filter(pl.col("period").is_in(Provisional.of(entry).periods))),
        "deadline": calendar.end_of(due),
    }


def _revision(workspace: Workspace, day: date, incident: Incident) -> dict[str, Any]:
    changed = revisions(workspace, incident).filter(
        pl.col("column").is_in(PRICES), trading_date=day
    )
    return {"day": day, "incident": incident, "changes": changed.to_dicts()}


def pages(workspace: Workspace) -> list[Page]:
    """A day whose prices were never in doubt needs no notice."""
    found = []
    approved: dict[date, list[Incident]] = {}
    for entry in workspace.journal.done([PROVISIONALISE]):
        if day := entry.trading_date:
            approved[day] = []
            path = notice_path(day, f"provisional-{entry.seq}")
            found.append(
                Page(path, "provisional.html", entry, partial(_provisional, workspace, day, entry))
            )
    for incident in (
        opened for opened in all_incidents(workspace.journal) if opened.kind in (RERUN, CONFIRM)
    ):
        found.append(
            Page(
                incident.report,
                "incident.html",
                incident.opened,
                partial(report_values, workspace, incident),
            )
        )
        if incident.state == "approved" and incident.decision:
            for day in incident.periods:
                approved.setdefault(day, []).append(incident)
                if incident.opened.proposed:
                    path, values = (
                        notice_path(day, f"revision-{incident.id}"),
                        partial(_revision, workspace, day, incident),
                    )
                    found.append(Page(path, "revision.html", incident.decision, values))
    for incident in (
        opened for opened in all_incidents(workspace.journal) if opened.kind == ASSESSMENT
    ):
        pages = {incident.report: incident.opened}
        if incident.state == "approved" and incident.decision:
            first = Assessment.of(incident.opened).effective
            pages[notice_path(first, f"factors-{incident.id}")] = incident.decision
        found += [
            Page(
                path,
                "assessment.html",
                entry,
                {"incident": incident, "notice": entry is incident.decision}.copy,
            )
            for path, entry in pages.items()
        ]
    for day, incidents in approved.items():
        if final := workspace.journal.latest(day, [FINALISE_PRICES]):
            found.append(
                Page(
                    notice_path(day, "finalisation"),
                    "finalisation.html",
                    final,
                    {"day": day, "incidents": incidents}.copy,
                )
            )
    return [replace(page, render=render) for page in found]


def run_files(workspace: Workspace, run: Run) -> Iterator[tuple[str, bytes]]:
    load = workspace.tables.load
    if not (adjusted := run.posted.filter(pl.col("charge").is_in(CODES))).is_empty():
        behind = [output for entry in posted_in(workspace, run.entry) for output in entry.outputs]
        whose = adjusted.select("account", "participant").unique().rows()
        reports = metering_reports(
            adjusted,
            load("withdrawal_errors", behind),
            run.trading_date,
            by_holder=not run.addressees.former.isdisjoint(whose),
        )
        for name, rows in reports.items():
            yield f"{name}.csv", to_csv(rows, for_people=True).encode()
    if run.entry.step == FINAL:
        yield from render_invoices(workspace, run)
