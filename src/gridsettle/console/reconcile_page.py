"""The page that sets a statement against a participant's own workspace.

It stores nothing but a profile that is asked for. So the file goes back with each answer, in the form.
"""

import base64
import binascii
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from starlette.datastructures import UploadFile

from gridsettle.billing.reconcile import Asked, reconcile_content, statement_profiles
from gridsettle.billing.reconciling.question import StatementQuestionError
from gridsettle.console.actions import READING, Field
from gridsettle.console.bodies import LARGEST_STATEMENT_MB, MB, RECONCILE, STATEMENT_FORM_MB
from gridsettle.console.forms import is_from_its_login, require_role
from gridsettle.console.queues import HEAVY
from gridsettle.console.typed_values import read_fields, reading_options
from gridsettle.console.visit import Visit, download
from gridsettle.errors import GridsettleError, describe
from gridsettle.ledger.users import OPERATOR
from gridsettle.profiles import NO_PROFILE
from gridsettle.readers.guard import trusting_nothing
from gridsettle.readers.statements.choices import EXTRA, UNUSED, StatementChoices, parse_labels
from gridsettle.reports.csv_text import for_excel, to_csv

router = APIRouter()

ROWS_LISTED, SUMS_LISTED = 100, 20
_LABEL = "label:"
_COLUMNS = Field(
    "column",
    "Columns",
    "--column, one on each line: date=, period=, account=, charge=, amount=, debit=, credit=, side= "
    "or unused=, and then a heading or a number.",
    "textarea",
    required=False,
)
_OPTIONS = (
    _COLUMNS,
    Field("flip_signs", "It shows what you pay as positive", "--flip-signs", "checkbox", False),
    Field("labels", "Other labels", "--label, one on each line: LABEL=CHARGE.", "textarea", False),
    *(f for f in READING if f.name in ("day_first", "decimal", "encoding", "skip_days")),
)


@dataclass(frozen=True)
class _Sent:
    typed: dict[str, str]
    file: str = ""
    content: bytes = b""


async def _sent(request: Request) -> _Sent:
    """The form, with the file that was chosen, or else the one that came back in it."""
    async with request.form(max_files=1, max_part_size=STATEMENT_FORM_MB * MB) as form:
        typed = {name: text.strip() for name, text in form.items() if isinstance(text, str)}
        file, kept = typed.pop("file_name", ""), typed.pop("file_content", "")
        if isinstance(upload := form.get("file"), UploadFile) and upload.filename:
            return _Sent(typed, upload.filename, await upload.read())
    try:
        return _Sent(typed, file, base64.b64decode(kept, validate=True))
    except (binascii.Error, ValueError):
        raise HTTPException(400, "The file did not come back whole. Choose it again.") from None


def _fields(visit: Visit) -> list[Field]:
    workspace = visit.workspace
    if workspace.settings.role != "participant":
        raise HTTPException(404, "Only a participant's workspace has statements to reconcile.")
    runs = {"": "The one it names, or the latest"} | {run: run for run in workspace.timetable.runs}
    profiles = {"": "The one with its header, if any", NO_PROFILE: "None"}
    profiles |= {profile.name: profile.name for profile in statement_profiles(workspace)}
    saving = Field("save_profile", "Keep these choices as the profile", "A name.", required=False)
    return [
        Field("account", "Account", "If the file does not say whose it is.", required=False),
        Field("run", "Our run", required=False, choices=runs),
        Field("profile", "Profile", required=False, choices=profiles),
        *[saving] * visit.may(OPERATOR),
    ]


def _labels(typed: Mapping[str, str]) -> dict[str, str]:
    return {n.removeprefix(_LABEL): text for n, text in typed.items() if n.startswith(_LABEL)}


def _page(visit: Visit, sent: _Sent, status: int = 200, **shown: object) -> Response:
    nothing: dict[str, object] = {"faults": {}, "message": "", "question": None, "done": None}
    return visit.page(
        "reconcile.html",
        status,
        **(nothing | shown),
        fields=_fields(visit),
        options=_OPTIONS,
        values=sent.typed,
        labels=_labels(sent.typed),
        words=(EXTRA, UNUSED),
        file=sent.file,
        content=base64.b64encode(sent.content).decode(),
        largest=LARGEST_STATEMENT_MB,
        rows_listed=ROWS_LISTED,
        sums_listed=SUMS_LISTED,
    )


def _asked(visit: Visit, values: Mapping[str, str]) -> Asked:
    if name := values.get("save_profile"):
        if not is_from_its_login(values.get("token", ""), require_role(visit, OPERATOR)):
            raise HTTPException(403, "That form is not from this login. Open it again.")
        if name.lower().endswith(".toml"):
            raise GridsettleError("Give the profile a name, and not a file's path.")
    lines = [f"{label}={meaning}" for label, meaning in _labels(values).items() if meaning]
    lines += filter(str.strip, values.get("labels", "").splitlines())
    choices = StatementChoices(
        account=values.get("account") or None,
        flip_signs=bool(values.get("flip_signs")),
        labels=parse_labels(lines),
    )
    options = reading_options({key: text for key, text in values.items() if text})
    return Asked(choices, options, values.get("run") or None, values.get("profile") or None, name)


def _proposed(typed: Mapping[str, str], question: StatementQuestionError) -> dict[str, str]:
    """The form, filled in with the likeliest reading. It is used only if it is sent."""
    reading = question.reading
    options, choices = reading.options, reading.choices
    labels = choices.labels | dict.fromkeys(reading.open_labels, "")
    return {
        **{name: typed.get(name, "") for name in ("run", "save_profile", "skip_days")},
        **{_LABEL + label: meaning for label, meaning in labels.items()},
        "profile": NO_PROFILE if question.profile else typed.get("profile", ""),
        "account": "" if reading.open_accounts else choices.account or "",
        "flip_signs": "true" * choices.flip_signs,
        "column": "\n".join(options.columns),
        "day_first": "" if options.day_first is None else str(options.day_first).lower(),
        "decimal": options.decimal or "",
        "encoding": options.encoding or "",
    }


@router.get(RECONCILE)
def form(visit: Visit) -> Response:
    return _page(visit, _Sent(dict(visit.unsent.typed) if visit.unsent else {}))


# The file has all come before the request takes its turn.
@router.post(RECONCILE, dependencies=[Depends(_sent), *HEAVY])
def reconcile(visit: Visit, sent: Annotated[_Sent, Depends(_sent)]) -> Response:
    values, faults = read_fields(visit.workspace, [*_fields(visit), *_OPTIONS], sent.typed)
    if not sent.file or len(sent.content) > LARGEST_STATEMENT_MB * MB:
        faults["file"] = f"Choose a statement of up to {LARGEST_STATEMENT_MB} MB."
        sent = _Sent(sent.typed)
    if faults:
        return _page(visit, sent, 400, faults=faults)
    try:
        with trusting_nothing():
            done = reconcile_content(
                visit.workspace, sent.file, sent.content, _asked(visit, values)
            )
    except StatementQuestionError as question:
        proposed = _Sent(_proposed(sent.typed, question), sent.file, sent.content)
        return _page(visit, proposed, question=question)
    except GridsettleError as error:
        return _page(visit, sent, 400, message=describe(error))
    if values.get("download") == "notice" and done.notice:
        return download(f"{done.notice.stem}.html", done.notice.page)
    if values.get("download") == "rows":
        return download("differences.csv", for_excel(to_csv(done.found.rows, for_people=True)))
    sent.typed.pop("save_profile", None)
    return _page(visit, sent, done=done)
