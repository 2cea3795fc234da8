"""Telling each address what is news to it. What it did not get is still news the next time."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from gridsettle.alerts import addresses, outbox, participants
from gridsettle.alerts.addresses import Address
from gridsettle.alerts.messages import is_news, message, stage_of
from gridsettle.alerts.outbox import Outbox, Told, Undelivered
from gridsettle.alerts.participants import News
from gridsettle.formatting import count
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import PARTICIPANTS
from gridsettle.paths import PREFECT_HOME
from gridsettle.schedule.needs.listing import standing
from gridsettle.server.access import console_address
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.light import LightWorkspace
from gridsettle.workspace.loading import open_workspace

Sent = tuple[list[str], dict[str, Undelivered]]


def _from(workspace: LightWorkspace) -> tuple[str, str]:
    """Whom a message is from, and the console's address."""
    settings = workspace.settings
    sender = (settings.issuer or workspace.root.name) + " (synthetic)" * settings.synthetic
    return sender, console_address(workspace.root / PREFECT_HOME)


def _failure(
    box: Outbox, key: str, as_of: datetime, name: str, items: int, cause: str
) -> Undelivered:
    since, tries = (
        (before.since, before.tries + 1) if (before := box.failed.get(key)) else (as_of, 1)
    )
    return Undelivered(name, since, tries, items, cause)


def _tell_the_staff(
    workspace: LightWorkspace, as_of: datetime, box: Outbox, given: list[Address]
) -> Sent:
    needs, sent, failed = standing(workspace, as_of).needs, [], {}
    keys, (sender, console) = {need.key for need in needs}, _from(workspace)
    # An item that has gone is forgotten, so that it is news if it comes back.
    box.told = {
        address: {key: last for key, last in told.items() if key in keys}
        for address, told in box.told.items()
    }
    news = {
        a: [n for n in needs if is_news(n, box.told.get(a.fingerprint, {}), as_of)] for a in given
    }

    def send(address: Address) -> str | None:
        if address.service is None:
            return addresses.UNREADABLE
        currency = workspace.timetable.currency
        return address.send(*message(news[address], as_of, sender, currency, console))

    waiting = [address for address in given if news[address] or address.service is None]
    with ThreadPoolExecutor() as pool:
        causes = list(pool.map(send, waiting))
    for address, cause in zip(waiting, causes, strict=True):
        key, items = address.fingerprint, news[address]
        if cause:
            failed[key] = _failure(box, key, as_of, address.name, len(items), cause)
        else:
            told = {n.key: Told(stage=stage_of(n, as_of), deadline=n.deadline) for n in items}
            box.told.setdefault(key, {}).update(told)
            sent.append(f"Told {address.name} of {count(len(items), 'item')}.")
    return sent, failed


def _untold(
    workspace: Workspace, entries: list[Entry], as_of: datetime, box: Outbox
) -> Iterator[tuple[str, str, list[News]]]:
    """Each participant that has news in some entries, with its email and that news."""
    emails = participants.emails_of(workspace, as_of)
    since = {name: max(first, box.mailed.get(name, 0)) for name, (_, first) in emails.items()}
    earliest = min(since.values(), default=entries[-1].seq)
    news = [
        each for e in entries if e.seq > earliest for each in participants.news_in(workspace, e)
    ]
    for name, (email, _) in sorted(emails.items()):
        own = (each for each in news if each.participant in (None, name))
        if fresh := [each for each in own if each.entry > since[name]]:
            yield name, email, fresh


def _tell_participants(light: LightWorkspace, as_of: datetime, box: Outbox) -> Sent:
    """It stops once the mail server has been slow, so that one that is away is waited for only once."""
    if light.settings.role != "operator" or not light.journal.last_changes(names=[PARTICIPANTS]):
        return [], {}
    if not (entries := participants.entries_since(light, box.through)):
        return [], {}
    sent, failed, is_away = [], {}, False
    for name, email, news in _untold(open_workspace(light.root), entries, as_of, box):
        started = time.monotonic()
        cause: str | None = "The mail server is slow."
        if not (address := addresses.mail_to(email)):
            cause = f"{addresses.VARIABLE} has no mail address to send by."
        elif not is_away:
            cause = address.send(*participants.message(news, *_from(light)))
        if cause:
            is_away |= time.monotonic() - started > addresses.MOST_SECONDS / 3
            failed[f"to {name}"] = _failure(box, f"to {name}", as_of, name, len(news), cause)
        else:
            box.mailed[name] = news[-1].entry
            sent.append(f"Told {name} of {count(len(news), 'item')}.")
    if not failed:
        box.through = entries[-1].seq
    return sent, failed


def send_alerts(workspace: LightWorkspace, as_of: datetime) -> tuple[list[str], list[Undelivered]]:
    """Gives a line for each message that was sent, and the deliveries that failed."""
    with outbox.changing(workspace.root) as box, addresses.addresses() as given:
        staff = _tell_the_staff(workspace, as_of, box, given)
        others = _tell_participants(workspace, as_of, box)
        box.failed = staff[1] | others[1]
    return staff[0] + others[0], list(box.failed.values())
