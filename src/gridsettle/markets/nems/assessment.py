"""Assessing regulation effectiveness from the record."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from gridsettle import parallel
from gridsettle.edition import Edition
from gridsettle.errors import RefusalError
from gridsettle.formatting import count, day_name, day_span, quoted
from gridsettle.incidents.decisions import opening, require_reason
from gridsettle.incidents.senders import files_behind, where_proved
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import ASSESSMENT, Assessment
from gridsettle.regulation.factors import OPTIONS, factors_of, score_periods
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.validation.regulation import FACTORS, SAMPLES
from gridsettle.validation.schemas import checked
from gridsettle.workspace.full import Workspace

_READ = [SAMPLES.name, "schedules"]
_TOLERANCE = Decimal("0.0001")


def window_of(workspace: Workspace, days: Sequence[date]) -> list[date]:
    """By default, the days of the setting's window that end with the last to have samples."""
    sampled = {v.trading_date for v in workspace.journal.versions([SAMPLES.name], days or None)}
    if not (last := max(filter(None, sampled), default=None)):
        raise RefusalError(
            f"There are no {SAMPLES.name}{' for those days' * bool(days)}. Ingest some first."
        )
    first = max(
        last - DAY * (workspace.settings.regulation.window_days - 1), min(filter(None, sampled))
    )
    return sorted(days) or days_between(first, last)


def inputs_for(workspace: Workspace, days: Sequence[date]) -> list[Version]:
    return workspace.tables.current(_READ, days)


def _score_day(edition: Edition, workspace: Workspace, layers: list[Version]) -> pl.DataFrame:
    samples, schedules = (workspace.tables.assemble(name, layers) for name in _READ)
    return score_periods(samples, schedules, edition)


def scored_periods(
    workspace: Workspace, inputs: Sequence[Version], edition: Edition = Edition.CURRENT
) -> pl.DataFrame:
    days = sorted({version.trading_date for version in inputs if version.trading_date})
    by_day = [[version for version in inputs if version.trading_date == day] for day in days]
    score = partial(_score_day, edition)
    periods = pl.concat(parallel.each("Scoring regulation", score, workspace, by_day))
    if not periods["correlation"].count():
        why = periods["not_scored"].mode().min() or "no regulation was scheduled"
        raise RefusalError(f"No period of {day_span(days[0], days[-1])} could be scored: {why!s}.")
    return periods


def factor_rows(facilities: pl.DataFrame, effective: date | None) -> pl.DataFrame:
    rows = facilities.drop_nulls("factor").with_columns(valid_from=pl.lit(effective, pl.Date))
    return checked(FACTORS, FACTORS.complete(rows))


def assess(
    workspace: Workspace,
    days: Sequence[date],
    option: str | None,
    effective: date | None,
    reason: str,
) -> Draft:
    """Propose dated factors. They can start only after the window, and after every settled day."""
    require_reason(reason)
    settings, days = workspace.settings, window_of(workspace, days)
    if (option := (option or settings.regulation.option).upper()) not in OPTIONS:
        raise RefusalError("The option is A or B.")
    settled = filter(None, workspace.journal.last_changes(names=["charges"]))
    earliest = max([days[-1], *settled]) + DAY
    if (effective := effective or earliest) < earliest:
        raise RefusalError(
            f"The factors cannot start before {day_name(earliest)}: earlier days were "
            "assessed or are settled."
        )
    inputs = inputs_for(workspace, days)
    facilities = factors_of(scored_periods(workspace, inputs), option, settings.regulation)
    warnings = [
        f"{quoted(row['facility'])} is not scored in {row['scheduled'] - row['scored']:,} of "
        f"{count(row['scheduled'], 'period')}, mostly because {row['not_scored']}."
        + " It keeps any factor that it had."
        * (row["factor"] is None)
        for row in facilities.drop_nulls("not_scored").to_dicts()
    ]
    if settings.rules.regulation_factor_from > effective:
        warnings.append(
            "No money moves before the day that regulation_factor_from gives in market.toml."
        )
    scores = facilities.with_columns(pl.col("factor").cast(pl.String)).to_dicts()
    proposal = Assessment(
        kind=ASSESSMENT,
        periods={},
        option=option,
        effective=effective,
        days=days,
        facilities=scores,
    )
    layer = workspace.tables.put(
        FACTORS.name, None, factor_rows(facilities, effective), whole=False
    )
    watched = [*_READ, FACTORS.name]
    return opening(
        workspace,
        proposal,
        reason,
        watched,
        brings=where_proved(workspace, files_behind(workspace.journal, inputs)),
        inputs=inputs,
        proposed=[layer],
        warnings=warnings,
    )


def replay(workspace: Workspace, entry: Entry) -> list[str]:
    settings = workspace.settings_of(entry).regulation
    periods = scored_periods(workspace, entry.inputs, entry.edition)
    again = factors_of(periods, Assessment.of(entry).option, settings)
    now = dict(again.drop_nulls("factor").select("facility", "factor").rows())
    then = dict(
        workspace.tables.assemble(FACTORS.name, entry.proposed).select("facility", "factor").rows()
    )
    return [
        f"the factor of {quoted(name)} was {then.get(name)}, and now comes to {now.get(name)}."
        for name in sorted(then | now)
        if name not in then or name not in now or abs(then[name] - now[name]) > _TOLERANCE
    ]
