"""How a workspace's servers are reached: on loopback, with its secret, at the addresses it posts."""

import json
import os
import secrets
import socket
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from gridsettle.errors import GridsettleError
from gridsettle.system.files import write_whole, writing_whole
from gridsettle.system.locks import is_held
from gridsettle.system.sharing import is_shared, make_folder, share_like, writing_for_group

LOOPBACK = "127.0.0.1"
CONSOLE_PORT = 8420
SECRET = "secret"
_ADDRESSES, _LOCK, _PUBLIC_URL = "serving.json", "serving.lock", "public-url"


def secret_in(home: Path) -> str:
    """A user name and password, made on first use.

    Only its owner can read the file, and the workspace's group if that shares the workspace.
    """
    root, path = home.parent, home / SECRET
    make_folder(home, 0o700)
    share_like(root, home)
    if not path.exists() or not path.stat().st_size:
        with writing_for_group(root), FileLock(home / "secret.lock"):
            if not path.exists() or not path.stat().st_size:
                with writing_whole(path) as partial:
                    partial.touch(0o600)
                    partial.write_text(f"gridsettle:{secrets.token_urlsafe(32)}\n", "utf-8")
    share_like(root, path)
    secret, outsiders = path.read_text("utf-8").strip(), 0o007 if is_shared(root) else 0o077
    if len(secret) < 20 or (os.name == "posix" and path.stat().st_mode & outsiders):
        raise GridsettleError(
            f"{path} is too short, or others can read it. Delete it, and a new secret is made."
        )
    return secret


def answers(api_url: str, seconds: float, route: str = "health", secret: str | None = None) -> bool:
    """Whether a server of our own answers within that time: by default, that it is well."""
    login = {"Authorization": f"Basic {b64encode(secret.encode()).decode()}"} if secret else {}
    place = urlsplit(api_url)
    connection = HTTPConnection(place.netloc, timeout=seconds)
    with suppress(OSError, HTTPException), closing(connection):
        connection.request("GET", f"{place.path}/{route}", headers=login)
        return connection.getresponse().status == 200
    return False


def past_any_proxy() -> dict[str, str]:
    """Variables that keep the secret, which is for our own server alone, from going to a proxy."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if LOOPBACK not in exempt and exempt != "*":
        exempt = f"{exempt},{LOOPBACK}".lstrip(",")
    return dict.fromkeys(("no_proxy", "NO_PROXY"), exempt)


def listen(port: int, host: str = LOOPBACK, flag: str = "--prefect-port") -> socket.socket:
    """Open a listening socket. Port 0 is any that is free. `flag` is the one that names another."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise GridsettleError(
            f"Port {port}{f' of {host}' * (host != LOOPBACK)} cannot be used: "
            f"{os.strerror(error.errno or 0)}. Name another with {flag}, or 0 for any."
        ) from None
    # Without this, the body of every answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def only_server(home: Path) -> Iterator[None]:
    """Be the workspace's only `serve`. The lock ends with the process, so no stale address is used."""
    make_folder(home, 0o700)
    try:
        held = FileLock(home / _LOCK).acquire(timeout=1)
    except Timeout:
        raise GridsettleError("gridsettle serve is already running for this workspace.") from None
    with held:
        (home / _ADDRESSES).unlink(missing_ok=True)
        yield


def is_serving(home: Path) -> bool:
    return is_held(home / _LOCK)


def post_addresses(home: Path, **addresses: str) -> None:
    posted = addresses | {"machine": socket.gethostname()}
    write_whole(home / _ADDRESSES, json.dumps(posted).encode(), durable=False)


def posted_addresses(home: Path) -> dict[str, str]:
    """The addresses of the workspace's `serve`, if that is running on this machine."""
    with suppress(OSError, ValueError):
        posted: dict[str, str] = json.loads((home / _ADDRESSES).read_bytes())
        if posted.pop("machine", None) in (None, socket.gethostname()) and is_serving(home):
            return posted
    return {}


def post_public_url(home: Path, url: str | None) -> None:
    """It outlasts `serve`, so that the links of a command that runs meanwhile are still right."""
    if url:
        write_whole(home / _PUBLIC_URL, url.encode(), durable=False)
    else:
        (home / _PUBLIC_URL).unlink(missing_ok=True)


def console_address(home: Path) -> str:
    """The console's address: its public one, that of the running `serve`, or else the default."""
    with suppress(OSError):
        return (home / _PUBLIC_URL).read_text("ascii").strip()
    return posted_addresses(home).get("console", f"http://{LOOPBACK}:{CONSOLE_PORT}")
