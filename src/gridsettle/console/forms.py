"""What every form that changes something must pass."""

import hmac
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import FormData, UploadFile

from gridsettle.console.logins import Viewer
from gridsettle.console.visit import Visit

LARGEST_UPLOAD_MB, MOST_FILES = 200, 500


def require_role(visit: Visit, *roles: str) -> Viewer:
    if not visit.viewer or not visit.is_acting:
        why = "was started with --console-only" if visit.viewer else "has no users"
        raise HTTPException(403, f"The console is read-only, because it {why}.")
    if not any(map(visit.may, roles)):
        raise HTTPException(403, f"That needs the role {' or '.join(roles)}.")
    return visit.viewer


@dataclass(frozen=True)
class _Posted:
    form: FormData

    def __getitem__(self, name: str) -> str:
        value = self.form.get(name, "")
        return value if isinstance(value, str) else ""

    @property
    def ticket(self) -> str:
        if not re.fullmatch(r"[\w-]{16,64}", self["ticket"], re.ASCII):
            raise HTTPException(400, "The form has no ticket. Open it again.")
        return self["ticket"]

    @property
    def files(self) -> list[UploadFile]:
        sent = self.form.getlist("files")
        return [upload for upload in sent if isinstance(upload, UploadFile) and upload.filename]


async def _posted(request: Request, visit: Visit) -> AsyncIterator[_Posted]:
    """Read a form, and check its sender and token. One that is too large is refused unread."""
    viewer = require_role(visit, *(visit.viewer.user.roles if visit.viewer else ()))
    if not (length := request.headers.get("Content-Length", "")).isdigit():
        raise HTTPException(411, "A form must say how long it is.")
    if int(length) > (LARGEST_UPLOAD_MB if visit.is_staff else 1) * 10**6:
        raise HTTPException(
            413, f"That is more than {LARGEST_UPLOAD_MB} MB. Put larger files in the inbox."
        )
    async with request.form(max_files=MOST_FILES) as form:
        posted = _Posted(form)
        if not hmac.compare_digest(posted["token"].encode(), viewer.login.form_token.encode()):
            raise HTTPException(403, "That form is not from this login. Open it again.")
        yield posted


Posted = Annotated[_Posted, Depends(_posted)]
