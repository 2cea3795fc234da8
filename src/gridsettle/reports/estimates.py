"""Estimates as people read them: a line for each name and method, and each account's share."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.formatting import day_name

# A statement lists this many lines of an account's estimates, the largest first.
LINES_LISTED = 50
_LINE = ["trading_date", "account", "name", "quantity", "method", "source_days"]


def source_names(source_days: str | None) -> str:
    """1 Jul 2021, 2 Jul 2021. A user's rule may say something else, which is left as it is."""
    try:
        return ", ".join(day_name(date.fromisoformat(d)) for d in (source_days or "").split())
    except ValueError:
        return source_days or ""


def estimate_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """Gather the periods that were estimated alike, with their `least` and `most` values, and sums."""
    worth = pl.when(~pl.col("worth").has_nulls()).then(pl.sum("worth"))
    lines = rows.group_by(_LINE).agg(
        pl.col("period").sort().alias("periods"),
        pl.min("value").alias("least"),
        pl.max("value").alias("most"),
        pl.sum("mwh"),
        *[worth] * ("worth" in rows.columns),
    )
    return lines.sort(*_LINE[:4], pl.col("periods").list.min())


@dataclass(frozen=True)
class AccountEstimates:
    """The estimates that one account is settled on. `whole_mwh` is all its energy on the day."""

    periods: list[int]
    mwh: Decimal
    whole_mwh: Decimal
    lines: list[dict[str, Any]]
    unlisted: int

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "AccountEstimates":
        """From the account's rows of `settled_estimates`."""
        lines = estimate_lines(rows).with_row_index()
        listed = lines.sort("mwh", descending=True, maintain_order=True).head(LINES_LISTED)
        return cls(
            rows["period"].unique().sort().to_list(),
            Decimal(rows["mwh"].sum()),
            rows["account_mwh"][0] or Decimal(),
            listed.sort("index").to_dicts(),
            lines.height - listed.height,
        )

    @property
    def share(self) -> str:
        """Such as 2.08%. Each period's WEQ is rounded, so the parts can come to a little over all."""
        share = self.mwh / max(self.whole_mwh, self.mwh) if self.mwh else Decimal()
        return "under 0.01%" if 0 < share < Decimal("0.00005") else f"{share:.2%}"
