"""A consumer's wholesale bill: summed exactly, and rounded by month."""

from decimal import Decimal

import polars as pl

from gridsettle.rulebook import database
from gridsettle.rulebook.book import macros

DEAREST = 10

COMPONENTS = {
    "usep": "Energy",
    "afp": "Regulation",
    "heuc": "Uplift",
    "meuc": "MEUC",
    "emc_fee": "EMC fee",
    "pso_fee": "PSO fee",
}


def bill_of(
    used: pl.DataFrame, components: list[str], rate: Decimal | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The months, and the dearest half-hours. `used` has kwh, price and the components by period.

    A month's total is that of the all-in price. That is itself rounded, so its parts leave a remainder.
    """
    parts = "".join(f"cents(sum({name} * mwh)) as {name}_cost, " for name in components)
    remainder = " - ".join(["total", *(f"{name}_cost" for name in components)])
    plan = "" if rate is None else f", cents({rate:f} * sum(mwh)) as fixed_total"
    with database.session(macros()) as connection:
        database.load(connection, "given", used)
        connection.execute("create temp table used as select *, kwh * 0.001 as mwh from given")
        months = database.fetch(
            connection,
            f"""select date_trunc('month', trading_date)::date as month, sum(mwh) as mwh, {parts}
                cents(sum(price * mwh)) as total, {remainder} as rounding{plan}
            from used group by 1 order by 1""",
        )
        dearest = database.fetch(
            connection,
            f"""select trading_date, period, kwh, price, cents(price * mwh) as cost
            from used order by price * mwh desc, trading_date, period limit {DEAREST}""",
        )
    return months.rename({f"{name}_cost": name for name in components}), dearest
