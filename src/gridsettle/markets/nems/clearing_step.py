"""Clearing a day from the record, and finding again what any period was cleared from."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from gridsettle.clearing import checks
from gridsettle.clearing.engine import Case, case_for
from gridsettle.clearing.notes import notes_on
from gridsettle.clearing.remarks import assumptions_in, remarks_on
from gridsettle.errors import GridsettleError, RefusalError
from gridsettle.formatting import day_name, first_few
from gridsettle.ledger.details import Relaid
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import administered_days, incidents_on
from gridsettle.ledger.layers import Version, content_of
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.ledger.proposals import NewPrices, Provenance
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems import holds
from gridsettle.schedule.calendar import DAY
from gridsettle.settings import SETTINGS_FILE, parse_settings
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.version import VERSION
from gridsettle.workspace.full import Workspace


def cleared_by(entry: Entry, periods: Iterable[int]) -> Provenance:
    """What the entry that cleared a day did it from."""
    return Provenance(
        day=entry.trading_date or date.min,
        periods=sorted(periods),
        inputs=entry.inputs,
        settings=entry.settings[SETTINGS_FILE],
        reviving=entry.edition.is_first,
    )


def case_of(workspace: Workspace, source: Provenance, changes: Sequence[Version] = ()) -> Case:
    """Load what some periods are cleared from, with any `changes` laid over it."""
    layers = [*source.inputs, *changes]
    tables = {name: workspace.tables.load(name, layers) for name in {v.name for v in layers}}
    settings = parse_settings(workspace.store.file(source.settings), SETTINGS_FILE)
    return case_for(source.day, tables, settings.clearing, source.edition)


def prices_before(workspace: Workspace, day: date, inputs: Sequence[Version]) -> list[Version]:
    """The prices that a cap among the inputs follows on from. Administered ones are no history."""
    if all(v.name != "price_caps" for v in inputs) or day - DAY in administered_days(
        workspace.journal
    ):
        return []
    return workspace.tables.current(["market_prices"], [day - DAY])


def source_for(workspace: Workspace, day: date) -> Provenance:
    """What the whole day would be cleared from now."""
    tables = workspace.tables
    remembered = [v for v in tables.current(["neighbours"]) if (v.trading_date or day) < day]
    # An administered schedule was never run, so nothing carries on from it.
    ran = day - DAY not in administered_days(workspace.journal)
    day_layers = tables.current(list(CLEARING_INPUTS), [day])
    inputs = [
        *day_layers,
        *(tables.current(["schedules"], [day - DAY]) if ran else []),
        *prices_before(workspace, day, day_layers),
        *sorted(remembered, key=lambda version: version.trading_date or day)[-1:],
    ]
    periods = list(range(1, workspace.calendar.periods_in(day) + 1))
    return Provenance(
        day=day,
        periods=periods,
        inputs=inputs,
        settings=workspace.store.put_file(workspace.settings_text),
        reviving=False,
    )


def _entry(source: Provenance, **fields: Any) -> Draft:
    return Draft(
        step=CLEAR,
        trading_date=source.day,
        inputs=source.inputs,
        settings={SETTINGS_FILE: source.settings},
        **fields,
    )


def _already_tried(workspace: Workspace, source: Provenance) -> Entry | None:
    """The day's last clearing, if it was from the same and came to a verdict."""
    last = workspace.journal.latest(source.day, [CLEAR], done=False)
    if last and last.outcome != "failed":
        then = (content_of(last.inputs), last.settings, last.product_version)
        if then == (content_of(source.inputs), {SETTINGS_FILE: source.settings}, VERSION):
            return last
    return None


def is_cleared(workspace: Workspace, day: date) -> bool:
    """Whether it has been cleared from all that it would be cleared from now."""
    try:
        last = _already_tried(workspace, source_for(workspace, day))
    except (GridsettleError, OSError):
        # The day's own step then meets the fault, and journals it.
        return False
    return last is not None and last.outcome == "done"


def validate_case(workspace: Workspace, source: Provenance) -> Case:
    """Load the day's network, loads and offers, and check that they can be cleared."""
    if last := _already_tried(workspace, source):
        raise StepEnded(Outcome.as_before(last))
    case = case_of(workspace, source)
    if problems := checks.problems_in(case.tables, source.periods):
        raise StepEnded(_entry(source, outcome="held", problems=first_few(problems, 200)))
    return case


def cleared_entry(
    workspace: Workspace, source: Provenance, case: Case, cleared: Mapping[str, pl.DataFrame]
) -> Draft:
    """The entry that publishes the day's prices and schedules. Any LCP is laid over them again."""
    journal, tables = workspace.journal, workspace.tables
    earlier = journal.latest(source.day, [CLEAR])
    lcp = [
        v
        for v in tables.current(["market_prices"], [source.day])
        if holds.brought_lcp_alone(journal, v)
    ]
    origins = {layer.digest: origin_of(journal, layer).seq for layer in lcp}
    return _entry(
        source,
        outputs=[
            *tables.put_results(source.day, cleared),
            *(layer.model_copy(update={"seq": None}) for layer in lcp),
        ],
        details=Relaid(origins=origins) if origins else Relaid(),
        warnings=[
            *notes_on(case.tables, cleared, losses=case.rules.losses),
            *assumptions_in(case),
            *remarks_on(cleared),
        ],
        corrects=earlier.seq if earlier else None,
    )


def cleared_from(workspace: Workspace, day: date, periods: Iterable[int]) -> Provenance:
    """What the day was cleared from, before any rerun."""
    if not (entry := workspace.journal.latest(day, [CLEAR])):
        raise RefusalError(f"{day_name(day)} was not cleared in this workspace.")
    return cleared_by(entry, periods)


def provenance_of(workspace: Workspace, day: date, periods: Iterable[int]) -> list[Provenance]:
    """What the periods' present prices were cleared from: the day's clearing, or a later rerun."""
    wanted = sorted(periods)
    sources = [cleared_from(workspace, day, wanted)]
    approved = incidents_on(workspace.journal, day, "approved")
    for incident in sorted(approved, key=lambda i: i.decision.seq if i.decision else 0):
        if isinstance(incident.proposal, NewPrices):
            sources += [source for source in incident.proposal.cleared_from if source.day == day]
    groups = defaultdict(list)
    for period in wanted:
        groups[max(n for n, source in enumerate(sources) if period in source.periods)].append(
            period
        )
    return [sources[n].model_copy(update={"periods": periods}) for n, periods in groups.items()]
