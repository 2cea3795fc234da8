"""Where a market's own steps go among those that every market takes."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from gridsettle import installed
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.flows.runs import take_runs
from gridsettle.ledger.outcome import Outcome
from gridsettle.workspace.full import Workspace


class OwnSteps:
    """As it stands, it is for a market that has only its runs. Each method does only what is due."""

    acts: ClassVar[Mapping[str, Callable[..., list[Outcome]]]] = {}
    """The flows of those of its acts that no other market could have."""

    def cycle(self, run: CycleRun) -> None:
        """Its flows within the daily run, in order."""
        take_runs(run, run.workspace.timetable.runs)

    def check_prices(self, run: CycleRun) -> None:
        """Take up prices that an approval has changed."""

    def adjust(self, run: CycleRun) -> None:
        """Settle late metering."""

    def retry_adjustments(self, run: CycleRun) -> None:
        """Try again those that are held."""


def own_steps(workspace: Workspace) -> OwnSteps:
    name = workspace.market.own_flows
    steps: OwnSteps = installed.module(name).STEPS if name else OwnSteps()
    return steps
