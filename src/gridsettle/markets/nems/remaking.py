"""Making again the tables of Singapore's own steps, for a repair."""

from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.clearing.engine import clear_day
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.proposals import Assessment, Rerun
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems.assessment import factor_rows
from gridsettle.markets.nems.clearing_step import case_of, cleared_by
from gridsettle.markets.nems.revision.corrections import read_corrections
from gridsettle.markets.nems.revision.proposal import Revision, with_revised_run
from gridsettle.system.files import write_whole
from gridsettle.validation.regulation import FACTORS
from gridsettle.workspace.full import Workspace


def _rerun_again(then: Workspace, entry: Entry, rerun: Rerun) -> None:
    """With the files that it stored, in the order in which it laid them."""
    names = dict.fromkeys(rerun.files[v.digest] for v in entry.proposed if v.digest in rerun.files)
    with then.store.scratch() as folder:
        paths: list[Path] = []
        for name in names:
            # A second file of the same name was stored with a number before it.
            for stored in sorted((s for s in entry.sources if s.endswith(name)), key=len):
                paths.append(folder / str(len(paths)) / name.rpartition("/")[2])
                write_whole(paths[-1], then.store.file(entry.sources[stored]), durable=False)
        corrections = read_corrections(then, paths, rerun.periods)
    buses = {unit.unit: unit.bus for unit in rerun.rejoined if unit.given}
    with_revised_run(Revision(then, entry.reason, rerun.periods, corrections, buses))


def make_again(then: Workspace, entry: Entry) -> None:
    if entry.step == CLEAR:
        day = entry.trading_date or date.min
        source = cleared_by(entry, then.calendar.whole_days([day])[day])
        then.tables.put_results(day, clear_day(case_of(then, source)))
    elif isinstance(proposal := entry.details, Rerun):
        _rerun_again(then, entry, proposal)
    elif isinstance(proposal, Assessment):
        scores = pl.DataFrame(
            [{n: row[n] for n in ("facility", "factor")} for row in proposal.facilities]
        )
        factors = scores.cast({"factor": FACTORS.dtypes["factor"]})
        then.store.put_table(factor_rows(factors, proposal.effective))
