"""The list of files that were sent in."""

from fastapi import APIRouter, Response

from gridsettle.console.visit import Visit
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST

router = APIRouter()

FILES_LISTED = 200


@router.get("/files")
def files(visit: Visit) -> Response:
    journal = visit.workspace.journal
    entries = journal.search(FILES_LISTED, step=INGEST)
    return visit.page(
        "files.html", entries=entries, withdrawn=retracted(journal), most=FILES_LISTED
    )
