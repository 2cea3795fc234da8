"""`clear` and `study islanding`: the engine on a case or on stored days, publishing nothing."""

import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from gridsettle.clearing import study
from gridsettle.clearing.checks import problems_in
from gridsettle.clearing.engine import Case, case_for, clear_again, clear_day
from gridsettle.clearing.notes import notes_on
from gridsettle.clearing.remarks import assumptions_in, remarks_on
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, first_few, period_names
from gridsettle.markets.nems.bids import refuse_bids_in
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.markets.nems.tools.matpower import is_matpower, matpower_tables, require_line_model
from gridsettle.readers.folders import Source, read_over
from gridsettle.readers.reader import Reader
from gridsettle.schedule.calendar import DAY
from gridsettle.settings import ClearingSettings, ReadOptions, check_settings, settings_beside
from gridsettle.validation.clearing import PERIOD_INPUTS
from gridsettle.validation.solution import CLEARED

if TYPE_CHECKING:
    from gridsettle.markets.nems.tools.stored_clearing import StoredClearing

Solved = tuple[Case, dict[str, pl.DataFrame]]

# The results that the next day carries on from.
_CARRIED = ("schedules", "market_prices")


@dataclass
class Clearing:
    """A request to clear a case, which gathers warnings and LP files. No `days` means all."""

    source: Source
    days: Collection[date] = ()
    losses: bool | None = None
    islanded_pricing: str | None = None
    options: ReadOptions | None = None
    lp_folder: Path = Path()
    lp_periods: Collection[int] = ()
    line_model: str | None = None
    warnings: list[str] = field(default_factory=list)
    lp_files: list[Path] = field(default_factory=list)

    def results(self) -> dict[str, pl.DataFrame]:
        require_line_model(self.source, self.line_model)
        parts = [cleared for _, cleared in self._solved()]
        remarks = [
            f"{day_name(p['solves'][0, 0])}: {text}" for p in parts for text in remarks_on(p)
        ]
        self.warnings = [*dict.fromkeys(self.warnings), *first_few(remarks)]
        if len(parts) == 1:
            return {name: parts[0][name] for name in CLEARED}
        return {n: pl.concat(part[n] for part in parts).sort(t.key) for n, t in CLEARED.items()}

    def study_islanding(self) -> pl.DataFrame:
        """Compare the ways to price an islanded facility."""
        if not self._is_workspace:
            return study.summary(pl.concat(study.trials(*day) for day in self._solved()))
        days = self._chosen((stored := self._stored()).days)
        return study.summary(
            pl.concat(rows for day in days for rows in stored.islanding_trials(day))
        )

    @property
    def _is_workspace(self) -> bool:
        return isinstance(self.source, Path) and (self.source / "record").is_dir()

    def _rules(self, rules: ClearingSettings) -> ClearingSettings:
        values = dict(rules)
        if self.losses is not None:
            values["losses"] = self.losses
        if self.islanded_pricing:
            values |= {"islanded_pricing": self.islanded_pricing, "islanded_pricing_from": {}}
        return check_settings({"clearing": values}, "clear").clearing

    def _chosen(self, available: Collection[date]) -> list[date]:
        if days := sorted(day for day in available if not self.days or day in self.days):
            return days
        what = "cleared days" if self._is_workspace else "loads or offers"
        raise GridsettleError(f"No {what} were found{' for those days' * bool(self.days)}.")

    def _lp_files(self, day: date, periods: Collection[int]) -> dict[int, Path]:
        files = {p: self.lp_folder / f"{day}-{p:02}.lp" for p in self.lp_periods if p in periods}
        self.lp_files += files.values()
        return files

    def _solved(self) -> Iterator[Solved]:
        if self._is_workspace:
            yield from self._solved_again()
            return
        settings = settings_beside(self.source)
        rules = self._rules(settings.clearing)
        tables, self.warnings = _read_case(
            self.source, settings.reading.overridden_by(self.options), rules, self.line_model
        )
        given = [tables[table.name] for table in PERIOD_INPUTS if table.name in tables]
        available = {day for frame in given for day in frame["trading_date"].unique()}
        chosen = self._chosen(available)
        if earlier := _leading_up(tables, chosen, available):
            self.warnings.append(
                f"Also cleared {count(len(earlier), 'earlier day')}, for the price cap and stored "
                "energy to carry on from. The results leave them out."
            )
        days = sorted([*earlier, *chosen])
        cases = (case_for(day, tables, rules) for day in days)
        problems = [f"{day_name(c.day)}: {text}" for c in cases for text in problems_in(c.tables)]
        if not problems and (absent := set(self.lp_periods) - set(tables["loads"]["period"])):
            problems.append(f"There is no LP to write for {period_names(absent)}.")
        if problems:
            raise GridsettleError("\n".join([*first_few(problems), "Nothing was cleared."]))
        published = {name: tables.get(name, CLEARED[name].empty()) for name in _CARRIED}
        for day in days:
            case = case_for(day, tables, rules)
            periods = set(case.tables["loads"]["period"]) if day in chosen else set()
            cleared = _with_lcp(clear_day(case, lp_files=self._lp_files(day, periods)), published)
            self.warnings += notes_on(case.tables, cleared, losses=rules.losses)
            self.warnings += [f"{day_name(day)}: {text}" for text in assumptions_in(case)]
            for name, rows in published.items():
                tables[name] = pl.concat([cleared[name], rows.filter(pl.col("trading_date") > day)])
            tables["neighbours"] = cleared["neighbours"]
            if day in chosen:
                yield case, cleared

    def _stored(self) -> "StoredClearing":
        # The record's libraries take longer to import than most folders take to clear.
        from gridsettle.markets.nems.tools.stored_clearing import StoredClearing

        return StoredClearing(Path(str(self.source)))

    def _solved_again(self) -> Iterator[Solved]:
        """A workspace's cleared days, from what they rested on."""
        for day in self._chosen((stored := self._stored()).days):
            for case, periods, published in stored.cases(day):
                case, files = (
                    replace(case, rules=self._rules(case.rules)),
                    self._lp_files(day, periods),
                )
                yield case, _with_lcp(clear_again(case, published, periods, files), published)


def _leading_up(
    tables: Mapping[str, pl.DataFrame], days: list[date], available: Collection[date]
) -> set[date]:
    """The earlier days that a cap or a battery carries on from, back to one whose results are given."""
    stores = "facilities" in tables and tables["facilities"]["storage_mwh"].count()
    lacking, earlier = set(), set()
    for used, name, column in (
        (stores, "schedules", "stored_end_mwh"),
        ("price_caps" in tables, "market_prices", "usep"),
    ):
        given = tables.get(name, CLEARED[name].empty()).drop_nulls(column)["trading_date"]
        lacking |= set(available) - {*given, *days} if used else set()
    for day in days:
        before = day - DAY
        while before in lacking:
            earlier.add(before)
            before -= DAY
    return earlier


def _with_lcp(
    cleared: dict[str, pl.DataFrame], given: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    """Add to the results any LCP that came with the case, since clearing gives none."""
    key = CLEARED["market_prices"].key
    if (lcp := given["market_prices"].select(*key, "lcp").drop_nulls()).is_empty():
        return cleared
    return cleared | {"market_prices": cleared["market_prices"].update(lcp, on=key)}


def _read_case(
    source: Source, options: ReadOptions, rules: ClearingSettings, line_model: str | None
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    if isinstance(source, Path) and is_matpower(source):
        return matpower_tables(source, rules, line_model)
    reader = Reader(FORMATS, options)
    with tempfile.TemporaryDirectory() as scratch:
        found, notes = read_over(reader, source, {}, Path(scratch))
    tables = {name: rows for name, rows in found.items() if isinstance(rows, pl.DataFrame)}
    if (
        isinstance(source, Path)
        and source.is_dir()
        and {"energy_offers", "facilities"} <= tables.keys()
    ):
        refuse_bids_in(source, reader, tables["energy_offers"], tables["facilities"])
    return tables, notes
