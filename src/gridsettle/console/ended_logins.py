"""A form that is sent after its login has ended. Its sender signs in, and gets it back filled in.

The text travels in the sign-in page, so the server keeps nothing for someone who has not signed in.
Signing in never sends the form: it is only shown again, with the new login's token.
"""

from contextlib import suppress
from urllib.parse import parse_qsl, quote, urlencode

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from gridsettle.console.bodies import TooLargeError
from gridsettle.console.logins import Unsent
from gridsettle.console.visit import RESUMED, html

LONGEST_KEPT_BYTES, MOST_FIELDS = 200_000, 1000
NOT_TYPED = ("token", "ticket", "passphrase")
# The field that stands for any files that a form had.
_FILES = "files"


class _TooLongError(Exception):
    """A form has more text than is kept."""


class _TextParts:
    """Gathers the text fields of a multipart form as it streams by. Its files are never stored."""

    def __init__(self) -> None:
        self.parts: list[tuple[bytearray, bytearray]] = []
        self._room, self._is_file = LONGEST_KEPT_BYTES, False

    def _add(self, to: bytearray, data: bytes) -> None:
        self._room -= len(data)
        if self._room < 0 or len(self.parts) > MOST_FIELDS:
            raise _TooLongError
        to += data

    def begin(self) -> None:
        self.parts.append((bytearray(), bytearray()))

    def header(self, data: bytes, start: int, end: int) -> None:
        self._add(self.parts[-1][0], data[start:end])

    def header_end(self) -> None:
        self._add(self.parts[-1][0], b"\n")
        self._is_file = b"filename" in _disposition(self.parts[-1][0])

    def data(self, data: bytes, start: int, end: int) -> None:
        if not self._is_file:
            self._add(self.parts[-1][1], data[start:end])

    def fields(self) -> list[tuple[str, str]]:
        about = ((_disposition(headers), text) for headers, text in self.parts)
        pairs = ((said.get(b"name", b""), said.get(b"filename", text)) for said, text in about)
        return [(a.decode(errors="replace"), b.decode(errors="replace")) for a, b in pairs]


def _disposition(headers: bytearray) -> dict[bytes, bytes]:
    values = (value for value in bytes(headers).split(b"\n") if value.startswith(b"form-data"))
    return parse_options_header(next(values, b""))[1]


async def _fields_of(request: Request) -> list[tuple[str, str]]:
    kind, options = parse_options_header(request.headers.get("Content-Type"))
    if kind != b"multipart/form-data":
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > LONGEST_KEPT_BYTES:
                raise _TooLongError
        return parse_qsl(body.decode(errors="replace"), max_num_fields=MOST_FIELDS)
    parts = _TextParts()
    parser = MultipartParser(
        options.get(b"boundary", b""),
        {
            "on_part_begin": parts.begin,
            "on_header_value": parts.header,
            "on_header_end": parts.header_end,
            "on_part_data": parts.data,
        },
    )
    # A stranger's upload is not read to its end. The text before it is kept.
    with suppress(TooLargeError):
        async for chunk in request.stream():
            parser.write(chunk)
    return parts.fields()


def _typed(fields: list[tuple[str, str]]) -> dict[str, str]:
    return {name: text for name, text in fields if text and name not in NOT_TYPED}


def unsent_form(then: str, kept: str) -> Unsent | None:
    """The form that a sign-in page carried, if it carried one."""
    with suppress(ValueError):
        if typed := _typed(parse_qsl(kept, max_num_fields=MOST_FIELDS)):
            had_files = bool(typed.pop(_FILES, None))
            return Unsent(then.partition("?")[0], typed, had_files)
    return None


def is_from_a_browser(request: Request) -> bool:
    return "text/html" in request.headers.get("Accept", "")


def back_to_form(request: Request) -> str:
    """The address that shows again the form that was sent here."""
    return f"{quote(request.scope['path'])}?{RESUMED}=1"


def sign_in_page(
    status: int, then: str, kept: str = "", name: str = "", message: str = ""
) -> Response:
    values = {"then": then, "kept": kept, "name": name, "message": message}
    return html("login.html", status, **values, synthetic=False)


class SignInFirst(Response):
    """The answer to a browser's form that has no login. It reads the form only as it answers."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, message = Request(scope, receive), "Your login has ended, so nothing was done."
        try:
            kept = urlencode(_typed(await _fields_of(request)))
        except (_TooLongError, TooLargeError, FormParserError, ValueError, ClientDisconnect):
            kept, message = "", f"{message} The form was too long to keep."
        message += " Sign in to go on" + (": what you typed is kept." if kept else ".")
        page = sign_in_page(401, back_to_form(request), kept, message=message)
        await page(scope, receive, send)
