"""What every form that changes something must pass."""

import hashlib
import hmac
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import FormData, UploadFile

from gridsettle.console.ended_logins import (
    LONGEST_KEPT_BYTES,
    NOT_TYPED,
    back_to_form,
    is_from_a_browser,
    unsent_form,
)
from gridsettle.console.logins import Viewer
from gridsettle.console.visit import Visit

MOST_FILES = 500


def require_role(visit: Visit, *roles: str) -> Viewer:
    if not visit.viewer or not visit.is_acting:
        why = "was started with --console-only" if visit.viewer else "has no users"
        raise HTTPException(403, f"The console is read-only, because it {why}.")
    if not any(map(visit.may, roles)):
        raise HTTPException(403, f"That needs the role {' or '.join(roles)}.")
    return visit.viewer


def is_from_its_login(token: str, viewer: Viewer) -> bool:
    return hmac.compare_digest(token.encode(), viewer.login.form_token.encode())


@dataclass(frozen=True)
class _Posted:
    form: FormData
    path: str

    def __getitem__(self, name: str) -> str:
        value = self.form.get(name, "")
        return value if isinstance(value, str) else ""

    @property
    def typed(self) -> dict[str, str]:
        """What the sender put in the form, but for a passphrase. A blank field is left out."""
        names = (name for name in self.form if name not in NOT_TYPED)
        return {name: text for name in names if (text := self[name].strip())}

    @cached_property
    def ticket(self) -> str:
        """The same for a form that is sent twice, and another if Back was used to change it."""
        if not re.fullmatch(r"[\w-]{16,64}", self["ticket"], re.ASCII):
            raise HTTPException(400, "The form has no ticket. Open it again.")
        digest = hashlib.sha256(ascii((self["ticket"], self.path, self.typed)).encode())
        for upload in self.files:
            digest.update(ascii((upload.filename, upload.size)).encode())
            while block := upload.file.read(2**20):
                digest.update(block)
            upload.file.seek(0)
        return digest.hexdigest()[:32]

    @property
    def files(self) -> list[UploadFile]:
        sent = self.form.getlist("files")
        return [upload for upload in sent if isinstance(upload, UploadFile) and upload.filename]


async def _posted(request: Request, visit: Visit) -> AsyncIterator[_Posted]:
    """Read a form, and check its sender and token."""
    viewer = require_role(visit, *(visit.viewer.user.roles if visit.viewer else ()))
    async with request.form(max_files=MOST_FILES) as form:
        posted = _Posted(form, request.scope["path"])
        if not is_from_its_login(posted["token"], viewer):
            if is_from_a_browser(request):
                # Its sender has signed in again in another tab. It is only shown again, never done.
                files = {"files": "sent"} if posted.files else {}
                kept = urlencode(posted.typed | files)[: 3 * LONGEST_KEPT_BYTES]
                viewer.login.unsent = unsent_form(then := back_to_form(request), kept)
                raise HTTPException(303, "Send it again.", {"Location": then})
            raise HTTPException(403, "That form is not from this login. Open it again.")
        yield posted


Posted = Annotated[_Posted, Depends(_posted)]
