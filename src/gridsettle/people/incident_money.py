"""One participant's part of the money in an incident's report, which is by account."""

from datetime import date
from decimal import Decimal

from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.proposals import DayMoney
from gridsettle.settlement.holders import holders_in
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def _holders_on(workspace: Workspace, day: date) -> dict[str, str]:
    tables, (name, column) = workspace.tables, workspace.market.holders
    rows = in_force(tables.definitions[name], tables.read(name), day)
    return dict(rows.select("account", holder=column).rows())


def own_money(workspace: Workspace, incident: Incident, participant: str) -> dict[date, DayMoney]:
    """An account's day is whoever's its last run made it, whatever has been back-dated since.

    If the account changed hands between that run and the incident, the new holder has the change alone.
    """
    when_opened, found = workspace.as_at(incident.opened.seq), {}
    for day, money in incident.proposal.money.items():
        run = workspace.journal.latest(day, workspace.timetable.runs)
        invoiced = holders_in(workspace, run) if run else _holders_on(workspace, day)
        is_settled = run and run.seq < incident.opened.seq
        holders = invoiced | (_holders_on(when_opened, day) if is_settled else {})
        amounts = {}
        for account, (before, after) in money.amounts.items():
            if holders.get(account) != participant:
                continue
            if before is None or invoiced.get(account, participant) == participant:
                amounts[account] = (before, after)
            else:
                amounts[account] = (Decimal(), after - before)
        found[day] = DayMoney(settled=money.settled, amounts=amounts)
    return found
