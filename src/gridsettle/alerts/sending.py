"""Telling each address what is news to it. What it did not get is still news the next time."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from gridsettle.alerts import addresses, outbox
from gridsettle.alerts.addresses import Address
from gridsettle.alerts.messages import is_news, message, stage_of
from gridsettle.alerts.outbox import Told, Undelivered
from gridsettle.formatting import count
from gridsettle.paths import PREFECT_HOME
from gridsettle.schedule.need import Need
from gridsettle.schedule.needs.listing import standing
from gridsettle.server.access import console_address
from gridsettle.workspace.light import LightWorkspace


def _send(
    workspace: LightWorkspace, as_of: datetime, address: Address, news: list[Need]
) -> str | None:
    if address.service is None:
        return "Apprise cannot read that address."
    settings, console = workspace.settings, console_address(workspace.root / PREFECT_HOME)
    sender = (settings.issuer or workspace.root.name) + " (synthetic)" * settings.synthetic
    return address.send(*message(news, as_of, sender, workspace.timetable.currency, console))


def send_alerts(workspace: LightWorkspace, as_of: datetime) -> tuple[list[str], list[Undelivered]]:
    """Gives a line for each message that was sent, and the deliveries that failed."""
    with outbox.changing(workspace.root) as box, addresses.addresses() as given:
        needs, sent, failed = standing(workspace, as_of).needs, [], {}
        keys = {need.key for need in needs}
        # An item that has gone is forgotten, so that it is news if it comes back.
        box.told = {
            address: {key: last for key, last in told.items() if key in keys}
            for address, told in box.told.items()
        }
        news = {
            a: [n for n in needs if is_news(n, box.told.get(a.fingerprint, {}), as_of)]
            for a in given
        }
        waiting = [address for address in given if news[address] or address.service is None]
        with ThreadPoolExecutor() as pool:
            causes = list(pool.map(lambda a: _send(workspace, as_of, a, news[a]), waiting))
        for address, cause in zip(waiting, causes, strict=True):
            items, before = news[address], box.failed.get(address.fingerprint)
            if cause:
                since, tries = (before.since, before.tries + 1) if before else (as_of, 1)
                failed[address.fingerprint] = Undelivered(
                    address.name, since, tries, len(items), cause
                )
            else:
                told = {n.key: Told(stage=stage_of(n, as_of), deadline=n.deadline) for n in items}
                box.told.setdefault(address.fingerprint, {}).update(told)
                sent.append(f"Told {address.name} of {count(len(items), 'item')}.")
        box.failed = failed
    return sent, list(failed.values())
