"""Synthetic details and credit support, for a demo that has payments on."""

from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl

from gridsettle.ledger.finance import CREDIT_SUPPORT, PARTICIPANTS


def payment_settings(first: date) -> str:
    return f"""
[payments]
first_trading_day = {first}
legal_name = "Synthetic Market Operator"
address = "1 Made-up Street"
tax_id = "SYNTHETIC-TAX-0"
bank_account = "SYNTHETIC-BANK-0"
"""


def parties(names: Iterable[str], cover: Mapping[str, int], first: date) -> dict[str, pl.DataFrame]:
    """The tables of participants and of credit support."""
    details = [
        {
            "participant": name,
            "legal_name": f"{name} Ltd",
            "address": f"{n + 1} Made-up Street",
            "tax_id": f"SYNTHETIC-TAX-{n}",
            "bank_account": f"SYNTHETIC-BANK-{n}",
        }
        for n, name in enumerate(sorted(set(names)), start=1)
    ]
    return {PARTICIPANTS: pl.DataFrame(details), CREDIT_SUPPORT: guarantees(cover, first)}


def guarantees(cover: Mapping[str, int], since: date) -> pl.DataFrame:
    rows = [
        (f"BG-{since:%Y%m%d}-{n}", name, amount, since, "bank guarantee")
        for n, (name, amount) in enumerate(cover.items(), start=1)
    ]
    columns = ["instrument", "participant", "amount", "valid_from", "kind"]
    return pl.DataFrame(rows, columns, orient="row")
