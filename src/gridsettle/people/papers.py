"""The files of a run that are one participant's own."""

from datetime import date

from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.paths import INVOICES
from gridsettle.reports.addressees import file_stems
from gridsettle.schedule.due_days import statement_folder
from gridsettle.settlement.holders import issued_stems
from gridsettle.settlement.stored_dates import last_written
from gridsettle.workspace.full import Workspace


def papers_of(workspace: Workspace, run: Entry, participant: str) -> dict[str, dict[str, str]]:
    """For each of its accounts, and under "" its invoice, the path of each kind of file."""
    day = run.trading_date or date.min
    if not (written := last_written(workspace, day, run)):
        return {}
    folder = statement_folder(day, RunDetails.of(run).folder)
    papers = {
        account: {kind: f"{folder}/{stem}.{kind}" for kind in ("html", "csv", "xlsx")}
        for (account, holder), stem in issued_stems(workspace, run).items()
        if holder == participant
    }
    if any(output.name == INVOICES for output in run.outputs):
        stems = file_stems(workspace.tables.assemble(INVOICES, run.outputs)["participant"])
        if participant in stems:
            papers[""] = {"html": f"{folder}/{INVOICES}/{stems[participant]}.html"}
    return {
        name: paper
        for name, paper in papers.items()
        if set(paper.values()) <= written.statements.keys()
    }
