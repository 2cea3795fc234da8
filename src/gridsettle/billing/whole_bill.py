"""A bill with everything that a tariff adds, on the wholesale plan and on a fixed one.

Each line is summed exactly over a month, and rounded once. GST is on the sum of the rounded lines.
"""

from decimal import Decimal

import polars as pl

from gridsettle.billing.tariff import Tariff
from gridsettle.rulebook import database
from gridsettle.rulebook.book import macros
from gridsettle.validation.table import RATE, TEXT

_RATES = ("per_kwh", "peak_per_kwh", "off_peak_per_kwh", "per_month", "per_kw", "contracted_kw")

# The casts keep every product at twelve decimals, which is what `divide` takes.
_LINES = """
with months as (
    select date_trunc('month', trading_date)::date as month,
        sum(price * kwh * 0.001) as cost,
        sum(kwh)::decimal(24, 6) as kwh,
        coalesce(sum(kwh) filter (peak), 0)::decimal(24, 6) as peak_kwh,
        (2 * max(kwh))::decimal(24, 6) as highest_kw,
        count(distinct trading_date)::int as days,
        day(last_day(min(trading_date)))::int as month_days
    from used group by 1
), charged as (
    select month, number, name, paid_on, cents(divide(
        ((per_kwh * kwh)::decimal(28, 12) + (peak_per_kwh * peak_kwh)::decimal(28, 12)
            + (off_peak_per_kwh * (kwh - peak_kwh))::decimal(28, 12)) * month_days
        + (per_month::decimal(28, 12)
            + (per_kw * greatest(highest_kw, contracted_kw))::decimal(28, 12)) * days,
        month_days
    )) as amount
    from months, charges
), before_tax as (
    select month, 0 as number, 'energy' as kind, 'Electricity' as name,
        cents(cost) as wholesale_plan, cents(fixed_rate * kwh * 0.001) as fixed_plan
    from months, terms
    union all
    select month, 1, 'losses', 'Losses',
        cents(cost * lost), cents((fixed_rate * kwh * 0.001) * fixed_lost)
    from months, terms
    union all
    select month, 1 + number, 'charges', name,
        if(paid_on = 'fixed', 0, amount), if(paid_on = 'wholesale', 0, amount)
    from charged
)
from before_tax
union all
select month, 1000, 'gst', 'GST', cents(sum(wholesale_plan) * gst), cents(sum(fixed_plan) * gst)
from before_tax, terms group by month, gst
union all
select month, 1001, 'exports', 'Export credit', -credit, -credit
from (
    select month, cents(coalesce(sum(export_kwh * rate), 0)) as credit
    from months left join exports on month = date_trunc('month', trading_date) group by month
)
order by month, number
"""


def whole_bill(
    used: pl.DataFrame, exports: pl.DataFrame, tariff: Tariff, fixed_rate: Decimal | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each month's totals, and each item's cost on each plan over all the months.

    `used` has kwh and price by period, and `exports` has export_kwh and usep. Prices are per MWh.
    """
    lost, zero = tariff.loss_factor - 1, Decimal(0)
    terms = {"lost": lost, "fixed_lost": lost * tariff.fixed_plan_adds_losses, "gst": tariff.gst}
    terms["fixed_rate"] = fixed_rate or zero
    rows = [
        (number, charge.name, charge.paid_on, *(getattr(charge, name) or zero for name in _RATES))
        for number, charge in enumerate(tariff.charges, start=1)
    ]
    schema = {"number": pl.Int32(), "name": TEXT, "paid_on": TEXT} | dict.fromkeys(_RATES, RATE)
    charges = pl.DataFrame(rows, schema, orient="row")
    rate = "usep * 0.001" if tariff.export_at_usep else f"{tariff.export_rate or zero:f}"
    with database.session(macros()) as connection:
        database.load(connection, "used", used.with_columns(peak=tariff.is_peak))
        database.load(connection, "sent", exports)
        connection.execute(f"create temp table exports as select *, {rate} as rate from sent")
        database.load(connection, "charges", charges)
        database.load(connection, "terms", pl.DataFrame([terms], dict.fromkeys(terms, RATE)))
        items = database.fetch(connection, _LINES)

    def kind(name: str) -> pl.Expr:
        return pl.col("wholesale_plan").filter(pl.col("kind") == name).sum().alias(name)

    months = items.group_by("month", maintain_order=True).agg(
        *map(kind, ("losses", "charges", "gst", "exports")),
        total=pl.sum("wholesale_plan"),
        fixed_total=pl.sum("fixed_plan"),
    )
    lines = items.group_by("number", "name", maintain_order=True).agg(
        pl.sum("wholesale_plan", "fixed_plan")
    )
    lines = lines.drop("number")
    if fixed_rate is None:
        return months.drop("fixed_total"), lines.drop("fixed_plan")
    return months.with_columns(saving=pl.col("fixed_total") - pl.col("total")), lines
