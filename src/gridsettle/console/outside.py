"""How the console is reached from other machines: its public address, and the proxy that it trusts."""

import ipaddress
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.server.access import LOOPBACK

_OWN_NAMES = (LOOPBACK, "localhost", "[::1]")


def _address(text: str, flag: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        return ipaddress.ip_address(LOOPBACK if text == "localhost" else text)
    except ValueError:
        raise GridsettleError(
            f"{flag} takes an IP address, and {quoted(text)} is not one."
        ) from None


def _origin(url: str) -> str:
    """The address as a browser gives it: in lower case, and without a default port."""
    try:
        parts = urlsplit(url.strip().lower())
        port, name = parts.port, parts.hostname
    except ValueError:
        name = None
    if (
        not name
        or parts.scheme not in ("http", "https")
        or "@" in parts.netloc
        or not url.isascii()
    ):
        raise GridsettleError(
            "--public-url takes an address such as https://settlement.example.org."
        )
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise GridsettleError(
            "--public-url cannot have a path. Give the console a name of its own."
        )
    is_default = port == {"http": 80, "https": 443}[parts.scheme]
    return (
        f"{parts.scheme}://{parts.netloc.removesuffix(f':{port}') if is_default else parts.netloc}"
    )


@dataclass(frozen=True)
class Outside:
    """`host` is the address to listen on. Only the `proxy` is believed about who its client is."""

    host: str = LOOPBACK
    public_url: str | None = None
    proxy: str | None = None

    @classmethod
    def checked(
        cls, host: str, public_url: str | None, proxy: str | None, *, has_users: bool
    ) -> "Outside":
        listening = _address(host, "--host")
        if (public_url or not listening.is_loopback) and not has_users:
            raise GridsettleError(
                "A console that other machines can reach needs users. Add the first: gridsettle user add."
            )
        if proxy and not public_url:
            raise GridsettleError("--proxy has no effect without --public-url.")
        trusted = str(_address(proxy or LOOPBACK, "--proxy")) if public_url else None
        return cls(str(listening), _origin(public_url) if public_url else None, trusted)

    @property
    def is_secure(self) -> bool:
        return bool(self.public_url and self.public_url.startswith("https:"))

    @property
    def is_private(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    @property
    def _literal(self) -> str:
        return f"[{self.host}]" if ":" in self.host else self.host

    def own_url(self, port: int) -> str:
        is_everywhere = ipaddress.ip_address(self.host).is_unspecified
        return f"http://{LOOPBACK if is_everywhere else self._literal}:{port}"

    def answers_to(self, host_header: str) -> bool:
        """Whether a request is for this console. One that listens everywhere has names unknown to it."""
        name = (
            host_header.lower()
            if host_header.endswith("]")
            else host_header.lower().rsplit(":", 1)[0]
        )
        public = urlsplit(self.public_url).hostname if self.public_url else None
        is_everywhere = ipaddress.ip_address(self.host).is_unspecified
        return is_everywhere or name in (*_OWN_NAMES, self._literal, public, f"[{public}]")

    def client_of(self, peer: str, forwarded_for: str) -> str:
        """Who is asking. The proxy adds that last, after whatever its client claimed."""
        if peer == self.proxy and (last := forwarded_for.rpartition(",")[2].strip()):
            with suppress(ValueError):
                peer = str(ipaddress.ip_address(last))
        with suppress(ValueError):
            # One subscriber has a whole network of IPv6 addresses.
            if (address := ipaddress.ip_address(peer)).version == 6:
                return str(
                    getattr(address, "ipv4_mapped", None)
                    or ipaddress.ip_network((address, 64), strict=False)
                )
        return peer
