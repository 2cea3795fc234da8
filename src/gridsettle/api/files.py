"""Functions that work on files, and publish nothing."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.api.arguments import Tables, keep, offering, paths_of, source_of
from gridsettle.installed import DEFAULT_MARKET, market_tool
from gridsettle.operations.cautions import warn_caller
from gridsettle.settings import read_options
from gridsettle.workspace.loading import Folder, open_workspace


def read(
    file: Folder,
    *,
    market: str | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A file as gridsettle understands it, in canonical columns. `options` are as in `[reading]`."""
    from gridsettle.operations.calc import read_file
    from gridsettle.operations.profile_use import choices_for

    choices = choices_for(market, [Path(file)], read_options(options), profile, save_profile)
    with offering():
        reading = read_file(Path(file), market, choices.options)
    keep(choices)
    warn_caller(f"{Path(file).name}: {note}" for note in reading.notes)
    return reading.canonical


def calc(
    tables: Tables, *, role: str | None = None, corrected: Tables | None = None
) -> dict[str, pl.DataFrame]:
    """Apply the NEMS rule book to a folder, or to frames by table name. Gives the result tables."""
    from gridsettle.operations.calc import calculate

    later = None if corrected is None else source_of(corrected)
    calculation = calculate(source_of(tables), role, later)
    warn_caller(calculation.warnings)
    return calculation.results


def clear(
    case: Tables,
    *,
    losses: bool | None = None,
    islanded_pricing: str | None = None,
    line_model: str | None = None,
) -> dict[str, pl.DataFrame]:
    """Clear a folder, a MATPOWER file, or frames by table name. Gives the result tables."""
    tool = market_tool(DEFAULT_MARKET, "clear", "clearing")
    asked = tool.Clearing(
        source_of(case), losses=losses, islanded_pricing=islanded_pricing, line_model=line_model
    )
    results: dict[str, pl.DataFrame] = asked.results()
    warn_caller(asked.warnings)
    return results


def bill(
    meter: Folder,
    prices: Folder | Iterable[Folder],
    *,
    fixed_rate: str | None = None,
    tariff: Folder | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A consumer's wholesale bill, a row a month. A `tariff` file makes it the whole bill."""
    from gridsettle.billing.bill import make_bill
    from gridsettle.operations.profile_use import choices_for

    terms = None if tariff is None else Path(tariff)
    choices = choices_for(None, [Path(meter)], read_options(options), profile, save_profile)
    with offering():
        made = make_bill([Path(meter)], paths_of(prices), fixed_rate, choices.options, terms)
    keep(choices)
    warn_caller([*made.warnings, *[made.verdict] * made.has_caveat])
    return made.months


def score_regulation(file: Folder, **options: Any) -> pl.DataFrame:
    """Each facility's regulation scores, hour by hour."""
    from gridsettle.operations.regulation_files import score_file

    scores, notes = score_file(Path(file), read_options(options))
    warn_caller(notes)
    return scores


def reconcile(
    workspace: Folder,
    file: Folder,
    *,
    account: str | None = None,
    run: str | None = None,
    flip_signs: bool = False,
    labels: Mapping[str, str] | None = None,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Where someone else's statement differs from ours, largest first. A notice is drafted too.

    An amount that could not be checked, as on a day with no run, is a row with no `difference`.
    """
    from gridsettle.billing.reconcile import Asked, reconcile
    from gridsettle.readers.statements.choices import StatementChoices, parse_labels

    given = parse_labels(f"{label}={meaning}" for label, meaning in (labels or {}).items())
    choices = StatementChoices(account=account, flip_signs=flip_signs, labels=given)
    asked = Asked(choices, read_options(options), run, profile, save_profile)
    done, _ = reconcile(open_workspace(workspace), Path(file), asked)
    warn_caller(done.warnings)
    return done.found.rows
