"""Opening a workspace, and handing it the market that its settings name."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle.documents import small_file
from gridsettle.errors import DamagedFileError, GridsettleError
from gridsettle.installed import has_module, market_module, require_market
from gridsettle.ledger.controls import approved_controls
from gridsettle.settings import SETTINGS_FILE, parse_settings
from gridsettle.workspace.light import LightWorkspace, journal_of

if TYPE_CHECKING:
    from gridsettle.market import Market
    from gridsettle.workspace.full import Workspace
    from gridsettle.workspace.procedures import Procedures

Folder = str | os.PathLike[str]


def load_market(name: str, package: str | None = None) -> "Market":
    """`package` is the one that something stored says that it needs."""
    require_market(name, package)
    market: Market = market_module(name, "market").MARKET
    if market.name != name:
        raise GridsettleError(f"The market {market.name} is installed under the name {name}.")
    return market


def procedures_of(market: str) -> "type[Procedures]":
    from gridsettle.workspace.procedures import Procedures

    if not has_module(market, "procedures"):
        return Procedures
    own: type[Procedures] = market_module(market, "procedures").PROCEDURES
    return own


class _Opened:
    """A folder's journal, its settings in force, and the market that they name."""

    def __init__(self, folder: Folder, *, as_approved: bool = True) -> None:
        self.root = root = Path(folder).resolve()
        if not (path := root / SETTINGS_FILE).is_file():
            raise GridsettleError(
                f"{root} is not a workspace: it has no {SETTINGS_FILE}. "
                "Name one with -w, or make one with gridsettle init."
            )
        self.journal = journal_of(root)
        self.approved = approved_controls(root, self.journal) if as_approved else None
        self.text = self.approved[SETTINGS_FILE] if self.approved else small_file(path)
        self.market = parse_settings(self.text, str(path)).market


def open_light_workspace(folder: Folder) -> LightWorkspace:
    opened = _Opened(folder)
    timetable = market_module(opened.market, "timetable").TIMETABLE
    return LightWorkspace(opened.root, opened.text, timetable, opened.approved, opened.journal)


def open_workspace(folder: Folder, *, as_approved: bool = True) -> "Workspace":
    """Without `as_approved`, nothing is taken from the record, which may be damaged or only a part."""
    from gridsettle.workspace.full import Workspace

    opened = _Opened(folder, as_approved=as_approved)
    market = load_market(opened.market)
    procedures = procedures_of(opened.market)
    return Workspace(opened.root, opened.text, market, procedures, opened.approved, opened.journal)


def open_even_if_damaged(folder: Folder) -> "Workspace":
    """Under the folder's own settings and rules, if the record has lost the approved ones."""
    try:
        return open_workspace(folder)
    except DamagedFileError:
        return open_workspace(folder, as_approved=False)
