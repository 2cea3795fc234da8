"""Wholesale electricity market settlement that shows why every cent is what it is.

The names in `__all__` are the public Python interface, with those of `gridsettle.authoring` and
`gridsettle.testing`. Everything else may change.
"""

# Type checkers take the functions from the star imports, and a program from `__getattr__`.
# ruff: noqa: F403, F405
from typing import TYPE_CHECKING

from gridsettle.errors import GridsettleError
from gridsettle.version import VERSION as __version__  # noqa: N811

if TYPE_CHECKING:
    from gridsettle.api import *

__all__ = [
    "GridsettleError",
    "__version__",
    "add_token",
    "add_user",
    "administer",
    "approve",
    "backup",
    "bill",
    "calc",
    "change_passphrase",
    "clear",
    "close",
    "confirm",
    "diff",
    "endorse_key",
    "estimate",
    "evidence",
    "explain",
    "explain_exposure",
    "explain_invoice",
    "export",
    "ingest",
    "init",
    "needs",
    "propose",
    "provisionalise",
    "query",
    "read",
    "reconcile",
    "reject",
    "remove_user",
    "repair",
    "rerun",
    "resettle",
    "restore_statements",
    "revoke_token",
    "run",
    "score_regulation",
    "set_aside",
    "signed_in",
    "statement",
    "status",
    "stop",
    "users",
    "verify",
    "withdraw",
    "write_off",
]


def __getattr__(name: str) -> object:
    """Load the functions on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'gridsettle' has no attribute {name!r}")
    from gridsettle import api

    return getattr(api, name)
