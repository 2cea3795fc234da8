"""The API: read-only JSON under /api/v1. The gate hands it only requests from someone who is known."""

import json
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, FastAPI, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException as AnyHTTPException

from gridsettle.console.queues import HEAVY, Queue
from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.outlets import resources
from gridsettle.outlets.resources import EVERY_RUN, Asked, Chunks, Row
from gridsettle.version import VERSION
from gridsettle.workspace.loading import open_workspace

API = "/api/v1"
ROWS, MOST_ROWS = 1000, 10_000
# A page ends after this many runs or days, even if they had no row for its asker.
MOST_CHUNKS = 62

_ABOUT = (
    "Read-only. Sign in by HTTP Basic, or with a token. A participant is given only its own rows. "
    "Decimals are strings, and amounts are positive where they are paid to the participant. "
    "Follow `next` until it is null: all the pages are of the record as it stood at the first."
)


class Filters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    first: date | None = Field(None, alias="from", description="The first day, such as 2021-07-01.")
    to: date | None = Field(None, description="The last day, which is included.")
    limit: int = Field(ROWS, ge=1, le=MOST_ROWS, description="The most rows on a page.")
    cursor: str | None = Field(
        None, pattern=r"^[0-9]{1,9}\.[0-9]{1,9}\.[0-9]{1,9}$", description="From `next`."
    )


class OfAccount(Filters):
    account: str | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="Where rows are a participant's, its holder's.",
    )


class OfRun(OfAccount):
    run: str | None = Field(
        None, description="Such as preliminary, or all. By default, each day's latest."
    )


class Page(BaseModel):
    rows: list[dict[str, Any]]
    next: str | None = Field(description="The address of the next page.")
    entry: int = Field(description="The journal entry as at which the rows are.")


def _plain(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def _page(
    chunks: Chunks, chunk: int, offset: int, limit: int
) -> tuple[list[Row], tuple[int, int] | None]:
    """Some rows from a place, and the place after them if there may be more."""
    rows: list[Row] = []
    for number, read in enumerate(islice(chunks, chunk, None), start=chunk):
        if len(rows) == limit or number - chunk == MOST_CHUNKS:
            return rows, (number, 0)
        found, room = read()[offset:], limit - len(rows)
        rows += found[:room]
        if len(found) > room:
            return rows, (number, offset + room)
        offset = 0
    return rows, None


def _answer(request: Request, filters: Filters, resource: Callable[[Asked], Chunks]) -> Response:
    workspace, user = open_workspace(request.app.state.root), request.state.user
    participant = None if request.state.is_staff else user.participant
    if not request.state.is_staff and not participant:
        raise HTTPException(403, "This user is no participant's.")
    for name in request.query_params:
        if request.query_params.getlist(name)[1:]:
            raise HTTPException(
                400, f"{quoted(name)} is given more than once. Ask for each in turn."
            )
    last = workspace.journal.last_seq()
    at, chunk, offset = map(int, filters.cursor.split(".")) if filters.cursor else (last, 0, 0)
    given, runs = dict(filters), (*workspace.timetable.runs, EVERY_RUN)
    if at > last:
        raise HTTPException(400, "That cursor is not from this record.")
    if given.get("run") not in (None, *runs):
        raise HTTPException(400, f"run is one of {', '.join(runs)}.")
    days = (filters.first or date.min, filters.to or date.max)
    if days[0] > days[1]:
        raise HTTPException(400, "from is after to.")
    asked = Asked(workspace.as_at(at), participant, *days, given.get("account"), given.get("run"))
    rows, place = _page(resource(asked), chunk, offset, filters.limit)
    following = None
    if place:
        query = dict(request.query_params) | {"cursor": f"{at}.{place[0]}.{place[1]}"}
        following = f"{str(request.base_url).rstrip('/')}{request.url.path}?{urlencode(query)}"
    text = json.dumps({"rows": rows, "next": following, "entry": at}, default=_plain)
    return Response(text, media_type="application/json")


router = APIRouter(prefix=API, dependencies=HEAVY, responses={200: {"model": Page}})


@router.get("/charges")
def charges(request: Request, filters: Annotated[OfRun, Query()]) -> Response:
    """Every amount of a settlement run, in full. The days are trading days."""
    return _answer(request, filters, resources.charges)


@router.get("/adjustments")
def adjustments(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """What was changed after a final statement. The days are those that were corrected."""
    return _answer(request, filters, resources.adjustments)


@router.get("/prices")
def prices(request: Request, filters: Annotated[Filters, Query()]) -> Response:
    """The market's prices, once they are checked, with whether they are provisional."""
    return _answer(request, filters, resources.prices)


@router.get("/invoices")
def invoices(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """Each invoice, with what is outstanding. The days are trading days, or for interest its date."""
    return _answer(request, filters, resources.invoices)


@router.get("/payouts")
def payouts(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """What has been paid out on each invoice, by the day on which it was."""
    return _answer(request, filters, resources.payouts)


@router.get("/exposures")
def exposures(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """Each day's latest credit check."""
    return _answer(request, filters, resources.exposures)


@router.get("/disputes")
def disputes(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """Each dispute, with its answer and the correction that settled it. The days are trading days."""
    return _answer(request, filters, resources.disputes)


@router.get("/needs")
def needs(request: Request, filters: Annotated[OfAccount, Query()]) -> Response:
    """What needs a person now. An item that is of no day is always listed."""
    return _answer(request, filters, resources.needs)


def _error(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, AnyHTTPException):
        status, message, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        name = quoted(first["loc"][-1])
        is_unknown = first["type"] == "extra_forbidden"
        status = 400
        message = (
            f"This resource has no filter {name}." if is_unknown else f"{name}: {first['msg']}."
        )
    else:
        # Its text is written for the operator, and may name any account.
        status = 409
        message = str(error) if request.state.is_staff else "The operator can tell you why."
    return JSONResponse({"error": message}, status, headers)


def make_api(root: Path, queue: Queue) -> FastAPI:
    app = FastAPI(
        title="gridsettle",
        version=VERSION,
        description=_ABOUT,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.root, app.state.queue = root, queue
    app.include_router(router)
    for kind in (AnyHTTPException, RequestValidationError, GridsettleError):
        app.add_exception_handler(kind, _error)
    described = app.openapi()
    schemes = {name: {"type": "http", "scheme": name} for name in ("basic", "bearer")}
    described["components"]["securitySchemes"] = schemes
    described["security"] = [{name: []} for name in schemes]
    return app
