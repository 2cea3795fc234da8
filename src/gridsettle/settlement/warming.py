"""Doing in idle time what a process is slow to do the first time."""

from gridsettle.reports.charts import drawing
from gridsettle.rulebook.evaluation import Examined, examined
from gridsettle.rulebook.settlement import SETTLEMENT_STAGES, evaluate
from gridsettle.settlement.inputs import whole_day
from gridsettle.validation.schemas import schema_for
from gridsettle.workspace.full import Workspace


def warm_up(workspace: Workspace) -> Examined:
    """Load the libraries, and run the rules on empty tables. Gives those that this has examined."""
    market, today = workspace.market, workspace.calendar.clock(None).date()
    schema_for(market.results[0])
    _ = workspace.procedures
    rules = workspace.book.in_force(today, workspace.settings)
    with evaluate(market, rules, {}, whole_day(workspace, today)) as evaluation:
        evaluation.findings(*SETTLEMENT_STAGES)
    with drawing(1):
        pass
    return examined()
