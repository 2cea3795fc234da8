"""What every page starts from: the workspace as it stands now, and a way to answer."""

import secrets
from collections.abc import Callable, Hashable, Mapping
from typing import Annotated, TypeVar
from urllib.parse import quote

from fastapi import Depends, HTTPException, Path, Request
from fastapi.responses import HTMLResponse, Response

from gridsettle.console.actions import ACTIONS
from gridsettle.console.falling_due import has_invoices
from gridsettle.console.jobs import Jobs
from gridsettle.console.kept_results import KeptResults, NotingStore, Stamps
from gridsettle.console.logins import Viewer
from gridsettle.console.prefect_pages import PAGES
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.users import OPERATOR
from gridsettle.paths import RECORD
from gridsettle.reports.pages import environment_of
from gridsettle.settlement.holders import addressees_in
from gridsettle.workspace.loading import open_workspace

RESUMED = "resumed"

T = TypeVar("T")
Seq = Annotated[int, Path(ge=1, lt=2**31)]


def html(template: str, status: int, /, **values: object) -> HTMLResponse:
    return HTMLResponse(
        environment_of("gridsettle.console").get_template(template).render(values), status
    )


def download(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


class _Visit:
    def __init__(self, request: Request) -> None:
        self.workspace = open_workspace(request.app.state.root)
        self.viewer: Viewer | None = request.state.viewer
        self.client: str = request.state.client
        self.is_staff: bool = request.state.is_staff
        self.prefect: str | None = request.app.state.prefect
        if self.viewer and self.prefect and request.app.state.upstream:
            self.prefect = PAGES
        self.is_acting: bool = request.app.state.acting
        self.jobs: Jobs = request.app.state.jobs
        self._schedule: Callable[[], object] | None = request.app.state.schedule
        self.is_scheduled = self._schedule is not None
        self._kept: KeptResults = request.app.state.kept
        self._path, self._asked_at = request.url.path, request.state.asked_at
        unsent = self.viewer.login.unsent if self.viewer else None
        self.is_resumed = RESUMED in request.query_params and request.method == "GET"
        is_its_page = unsent and unsent.path == quote(request.scope["path"])
        self.unsent = unsent if self.is_resumed and is_its_page else None
        # What a form starts with: the text that outlived a login, or else the address's own.
        self.typed: Mapping[str, str] = self.unsent.typed if self.unsent else request.query_params

    def kept(
        self,
        work: Callable[..., T],
        *given: Hashable,
        at: int | None = None,
        also: Callable[[], object] = tuple,
        lasts: Callable[[T], bool] = lambda value: True,
    ) -> T:
        """Give `work(workspace, *given)`, which any visitor may have had worked out. It is not told who.

        It is kept by the journal's hash, the settings, the stored files that it read, and whatever
        `also` gives. If nothing after some entry can change it, `at` is that entry.
        """
        workspace, journal = self.workspace, self.workspace.journal

        def state() -> object:
            return [entry.hash for entry in journal.search(1, at and at + 1)], also()

        def noted(stamps: Stamps) -> T:
            store = NotingStore(workspace.root / RECORD, stamps)
            return work(workspace.with_record(journal, store), *given)

        name = (work, given, workspace.settings_text)
        return self._kept.get(name, self._asked_at, state, noted, lasts)

    def schedule(self) -> object:
        """Ask Prefect for the daily flow's times. Only those who ask together share an answer."""
        ask = self._schedule
        return ask and self._kept.get("schedule", self._asked_at, object, lambda stamps: ask())

    def may(self, role: str) -> bool:
        """Whether the visitor has a role, and this console lets anyone act."""
        return self.is_acting and self.viewer is not None and role in self.viewer.user.roles

    @property
    def participant(self) -> str | None:
        return self.viewer.user.participant if self.viewer else None

    def may_see(self, holder: str | None) -> bool:
        """Whether the visitor may see what belongs to a participant."""
        return self.is_staff or (holder is not None and holder == self.participant)

    def accounts_in(self, run: Entry) -> list[str]:
        """The accounts of which the visitor may see a statement in a run."""
        addressees = addressees_in(self.workspace, run)
        return sorted({account for account, holder in addressees if self.may_see(holder)})

    def whose(self, asked: str) -> str | None:
        """The holder that a page is of: a participant itself, or any that the staff ask for."""
        if self.is_staff:
            return asked or None
        if not self.participant or asked not in ("", self.participant):
            raise HTTPException(404, "There is no such statement of yours.")
        return self.participant

    def run_of(self, seq: int, account: str) -> Entry:
        """A published run. A participant is not told whether another's account exists."""
        entry = self.entry(seq)
        if entry.step not in self.workspace.timetable.runs or entry.outcome != "done":
            raise HTTPException(404, f"Entry {seq} is not a published run.")
        if not self.is_staff and account not in self.accounts_in(entry):
            raise HTTPException(404, "This run has no such statement of yours.")
        return entry

    def entry(self, seq: int) -> Entry:
        if seq > self.workspace.journal.last_seq():
            raise HTTPException(404, f"There is no journal entry {seq}.")
        return self.workspace.journal.entry(seq)

    def page(self, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
        shared = {"synthetic": self.workspace.settings.synthetic, "market": self.workspace.market}
        about = {"viewer": self.viewer, "is_staff": self.is_staff, "prefect": self.prefect}
        settings, offered = self.workspace.settings, ACTIONS.items() if self.may(OPERATOR) else ()
        menu = {
            "has_payments": bool(settings.payments),
            "reconciles": settings.role == "participant",
            "has_invoices": has_invoices(self.workspace),
        }
        acting = {
            "path": self._path,
            "resumed": self.is_resumed,
            "may": self.may,
            "offered": {
                key: action
                for key, action in offered
                if action.applies(settings) and self.workspace.timetable.has_act(key)
            },
            "ticket": secrets.token_urlsafe(),
        }
        return html(template, status, **(shared | about | menu | acting | values))


Visit = Annotated[_Visit, Depends(_Visit)]
