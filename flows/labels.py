"""A flow run's name and tags, which say what it did, for which days, and whether any was held."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from datetime import date

from prefect import get_client, tags
from prefect.client.schemas import FlowRun
from prefect.context import FlowRunContext

from gridsettle.formatting import short_span
from gridsettle.ledger.entry import Actor
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import REVIEW_METERING
from gridsettle.tasks.step import day_tags
from gridsettle.workspace.full import Workspace


def this_run() -> FlowRun | None:
    """None under a flow's `.fn`, which does the same steps with no server and no history."""
    context = FlowRunContext.get()
    return context.flow_run if context else None


class Labels:
    """The run keeps the name that its flow gave it, followed by `subject`, or else by its days."""

    def __init__(self, shared: Iterable[str]) -> None:
        self._run = run = this_run()
        self._name, own_tags = (run.name, run.tags) if run else ("", [])
        self.subject: str | None = None
        self._tags, self._days = {*own_tags, *shared}, set[date]()
        self._stopped: dict[object, str] = {}
        self._shown = self._name, set(own_tags)
        self.show()

    def note(self, days: Collection[date], outcome: Outcome) -> None:
        self._days.update(days, filter(None, [outcome.trading_date]))
        if outcome.incident:
            self._tags.add(f"incident:{outcome.incident}")
        # A day that has gone on since, within the run, is no longer held. A review takes it no further.
        subject = outcome.trading_date or outcome.file or outcome.step
        if outcome.stopped:
            self._stopped[subject] = "overdue" if outcome.overdue else outcome.result
        elif outcome.step != REVIEW_METERING and (outcome.trading_date or outcome.file):
            self._stopped.pop(subject, None)

    def show(self, days: Collection[date] = ()) -> None:
        """Tell Prefect, if anything has changed."""
        self._days.update(days)
        subject = self.subject or (short_span(self._days) if self._days else "")
        name = f"{self._name} {subject}".strip()
        stops = sorted(Counter(self._stopped.values()).items())
        name += f" ({', '.join(f'{number} {how}' for how, number in stops)})" if stops else ""
        labels = {*self._tags, *day_tags(self._days), *self._stopped.values()}
        if self._run and (name, labels) != self._shown:
            with get_client(sync_client=True) as client:
                client.update_flow_run(self._run.id, name=name, tags=sorted(labels))
            self._shown = name, labels


def tagged(workspace: Workspace, *, by_user: bool = True) -> AbstractContextManager[set[str]]:
    """Every flow and task run that starts within gets the market's tag, and the acting user's.

    Where there are users, a name that was only typed gets no tag.
    """
    by_user &= not workspace.approved or current_signer() is not None
    return tags(f"market:{workspace.market.name}", *[f"user:{Actor.current().user}"] * by_user)
