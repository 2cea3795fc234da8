"""The markets that are installed. This is the one place where a market's name becomes its code.

A market is a package that an entry point names. Each of its modules is loaded only when it is needed,
so that a command imports no more than it uses.
"""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.resources import files
from importlib.resources.abc import Traversable
from importlib.util import find_spec
from typing import Any, NamedTuple

from gridsettle.errors import GridsettleError, RefusalError
from gridsettle.formatting import quoted

GROUP, PRODUCT = "gridsettle.markets", "gridsettle"
# The market of a folder or a command that names none, and so that of `bill` and `clear`.
DEFAULT_MARKET = "nems"


class _Point(NamedTuple):
    name: str
    module: str
    package: str


@cache
def _entry_points() -> list[_Point]:
    """A package's name is parsed from its metadata each time that it is asked for, so it is kept."""
    return [
        _Point(point.name, point.module, point.dist.name if point.dist else point.module)
        for point in entry_points(group=GROUP)
    ]


def market_names() -> list[str]:
    """The built-in ones come first."""
    ordered = sorted(_entry_points(), key=lambda point: (point.package != PRODUCT, point.name))
    return list(dict.fromkeys(point.name for point in ordered))


def _point_of(market: str, package: str | None = None) -> _Point:
    found = [point for point in _entry_points() if point.name == market]
    if len(found) > 1:
        both = " and ".join(sorted(point.package for point in found))
        raise GridsettleError(f"The packages {both} each have a market {market}. Uninstall one.")
    if found and package in (None, found[0].package):
        return found[0]
    if package:
        instead = f", and not {found[0].package}" if found else ""
        raise GridsettleError(
            f"The market {quoted(market)} needs the package {quoted(package)}{instead}. "
            "Install it beside gridsettle. Nothing was changed."
        )
    raise GridsettleError(
        f"No package with the market {quoted(market)} is installed. "
        f"The markets are {', '.join(market_names())}."
    )


def require_market(market: str, package: str | None = None) -> None:
    """Refuse a market that is not installed, or that is not from the `package` that was stored."""
    _point_of(market, package)


def package_of(market: str) -> str | None:
    """What must be installed for a market, unless it is built in."""
    return None if (package := _point_of(market).package) == PRODUCT else package


def module(name: str) -> Any:
    """A module that a market has named. A fault in it is told as that, and not as gridsettle's."""
    try:
        return import_module(name)
    except ImportError as error:
        raise GridsettleError(f"The market's module {name} cannot be loaded: {error}.") from error


def market_module(market: str, name: str) -> Any:
    return module(f"{_point_of(market).module}.{name}")


def has_module(market: str, name: str) -> bool:
    return find_spec(f"{_point_of(market).module}.{name}") is not None


def market_tool(market: str, name: str, what: str) -> Any:
    """The module behind a command that only some markets have."""
    if not has_module(market, "tools") or not has_module(market, f"tools.{name}"):
        raise RefusalError(f"The market {market} has no {what}.")
    return market_module(market, f"tools.{name}")


def market_files(market: str) -> Traversable:
    return files(_point_of(market).module)


def market_folder(market: str, name: str, built_in: Traversable) -> Traversable:
    """A folder of a market's package. The built-in markets' are together, each under its own name."""
    return market_files(market) / name if package_of(market) else built_in / market
