"""Finding a rival's name or figure in what a participant is shown."""

import re
from decimal import Decimal

from support.people import RIVALS

# What was ingested for each account, and the shares of the runway that would give it away.
INPUTS = {
    "ALPHA": ["61.237", "99.13", "122.611", "7.342", "19.274", "112.611", "44.658"],
    "BRAVO": ["38.719", "98.47", "77.953", "3.118", "8.566", "67.953", "44.658"],
    "CORAL": ["71333", "71.333", "71999", "71.999"],
    "DELTA": ["27481", "27.481"],
}


def leaks(desk, participant):
    """A function that finds a rival's name or figure in a text."""
    account = RIVALS[participant][1]
    lines = "(from charges union all by name from adjustments)"
    amounts = desk.sql(
        f"select account, abs(amount) from {lines} union select account, abs(sum(amount)) from {lines} "
        "group by grouping sets ((account, trading_date), (account, trading_date, charge))"
    )
    figures = {(own, Decimal(text)) for own in INPUTS for text in INPUTS[own]} | set(amounts)
    mine = {figure for own, figure in amounts if own == account}
    others = {figure for own, figure in figures if own in INPUTS.keys() - {account}}
    # A small round figure is as likely to be a rate.
    secret = {figure for figure in others - mine if len(figure.normalize().as_tuple().digits) > 3}
    names = [n for rival, own in RIVALS.items() if rival != participant for n in (rival, *own[1:])]

    def found_in(text):
        numbers = re.findall(r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?!\w)", text)
        numbers += [part for own in numbers for part in own.split(",") if part]
        seen = {Decimal(own.replace(",", "")) for own in numbers}
        return [name for name in names if name in text] + sorted(seen & secret)

    return found_in
