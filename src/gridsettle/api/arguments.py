"""What the functions share: the paths and tables that they take, and a file's reading choices."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from gridsettle.errors import BadFileError
from gridsettle.operations.cautions import warn_caller
from gridsettle.workspace.loading import Folder

if TYPE_CHECKING:
    from gridsettle.operations.profile_use import Choices

Tables = Folder | Mapping[str, pl.DataFrame]


def paths_of(paths: Folder | Iterable[Folder]) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def source_of(tables: Tables) -> Path | Mapping[str, pl.DataFrame]:
    return tables if isinstance(tables, Mapping) else Path(tables)


@contextmanager
def offering() -> Iterator[None]:
    """End a refusal with the arguments that would take its file."""
    try:
        yield
    except BadFileError as error:
        if error.flags:
            error.problems.append(f"To read it so, give: {error.arguments}")
        raise


def keep(choices: "Choices") -> None:
    warn_caller([*choices.notes, *choices.keep()[1:]])
