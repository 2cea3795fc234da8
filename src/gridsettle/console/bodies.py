"""The limit on a request's body. The gate sets it for every request, before any of it is read."""

from starlette.exceptions import HTTPException
from starlette.types import Message, Receive

MB = 10**6
LARGEST_FORM_MB, LARGEST_UPLOAD_MB = 1, 200
# A statement comes back in its form as text, which is a third longer.
RECONCILE, LARGEST_STATEMENT_MB, STATEMENT_FORM_MB = "/reconcile", 20, 28


class TooLargeError(HTTPException):
    def __init__(self, most: int) -> None:
        advice = " Put larger files in the inbox." * (most >= LARGEST_UPLOAD_MB * MB)
        super().__init__(
            413, f"That is more than {most / MB:g} MB.{advice}", {"Connection": "close"}
        )


def capped(receive: Receive, most: int) -> Receive:
    """A request need not say how long it is, so what comes is counted too."""
    left = most

    async def counting() -> Message:
        nonlocal left
        message = await receive()
        if (left := left - len(message.get("body", b""))) < 0:
            raise TooLargeError(most)
        return message

    return counting
