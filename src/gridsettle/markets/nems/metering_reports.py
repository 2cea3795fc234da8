"""The NMEA and LMEA reports, with the columns that EMC's own have. Signs are the account's."""

from datetime import date

import polars as pl

_KEY = ["account", "trading_date", "period"]
CODES = ("GMEE", "GMEF", "LMEE", "LMEF")
_RATES = {
    "usep": "USEP",
    "afp": "AFP",
    "heuc": "HEUC",
    "meuc": "MEUC",
    "pso_fee": "PSO Admin",
    "emc_fee": "EMC Admin",
}


def metering_reports(
    adjustments: pl.DataFrame,
    errors: pl.DataFrame,
    posted_on: date | None,
    *,
    by_holder: bool = False,
) -> dict[str, pl.DataFrame]:
    """Make both reports. `errors` is the table `withdrawal_errors`.

    `by_holder` keeps an account's holders apart, and names each in a last column.
    """
    key, holder = _KEY, {}
    if by_holder:
        key, holder = [*_KEY, "participant"], {"Participant": pl.col("participant")}
        correction = ["account", "trading_date", "correction"]
        whose = adjustments.select(*correction, "participant").unique()
        errors = errors.join(whose, on=correction)
    amounts = (
        adjustments.filter(~pl.col("account").str.starts_with("operator:"))
        .group_by(key)
        .agg(
            *(pl.col("amount").filter(charge=code).sum().alias(code) for code in CODES),
            NMEA=pl.sum("amount"),
        )
        .sort(key)
    )
    changes = errors.group_by(key).agg(pl.sum("delta_weq_mwh", "delta_wcq_mwh"), pl.max(*_RATES))
    account, period = pl.col("account").alias("Sett ID"), pl.col("period").alias("Period")
    return {
        "NMEA": amounts.select(
            account,
            pl.lit(posted_on, pl.Date).alias("Sett Date(Prelim)"),
            pl.col("trading_date").alias("Sett Date"),
            period,
            *CODES,
            "NMEA",
            **holder,
        ),
        "LMEA": amounts.join(changes, on=key, maintain_order="left").select(
            account,
            pl.col("trading_date").alias("Settlement Date"),
            period,
            pl.col("delta_weq_mwh").alias("dWEQ"),
            pl.col("delta_wcq_mwh").alias("dWCQ"),
            *(pl.col(name).alias(title) for name, title in _RATES.items()),
            "LMEE",
            "LMEF",
            LMEA=pl.col("LMEE") + pl.col("LMEF"),
            **holder,
        ),
    }
