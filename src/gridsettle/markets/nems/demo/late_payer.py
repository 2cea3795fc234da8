"""A retailer is called after a price spike, pays late, and leaves the generators short."""

from dataclasses import dataclass
from datetime import date, datetime, time

import polars as pl

from gridsettle.finance.invoicing import issued_invoices
from gridsettle.formatting import day_name
from gridsettle.ledger.steps import CHECK_PRICES, FINAL
from gridsettle.markets.demos import Files, Stage
from gridsettle.markets.made_up_parties import guarantees, parties
from gridsettle.markets.nems.demo import made_up_town as town
from gridsettle.schedule.calendar import DAY, Calendar
from gridsettle.validation.table import MONEY

ACCOUNT = "RET03"
NAME = town.participant(ACCOUNT)
# The peaker hardly runs, so it owes for its station load.
_COVER = {"RET01": 60_000_000, "RET02": 28_000_000, ACCOUNT: 11_500_000, "GEN03": 250_000}
_IS_ITS = pl.col("participant") == NAME


def _business_day_by(calendar: Calendar, day: date) -> date:
    while not calendar.is_business_day(day):
        day -= DAY
    return day


@dataclass(frozen=True)
class PayDays:
    """The last three business days: the `first` trading day's invoices are `due` on the earliest."""

    first: date
    due: date
    defaulted: date
    latest: date

    @classmethod
    def on(cls, stage: Stage) -> "PayDays":
        calendar = stage.workspace.calendar
        latest = _business_day_by(calendar, stage.now.date())
        defaulted = _business_day_by(calendar, latest - DAY)
        due = _business_day_by(calendar, defaulted - DAY)
        return cls(
            due - DAY * stage.workspace.timetable.days_to_payment(stage.workspace.settings),
            due,
            defaulted,
            latest,
        )

    @property
    def spike(self) -> date:
        return self.defaulted - DAY

    def invoiced_at(self, stage: Stage) -> datetime:
        """A time before the spike, by which the invoices that fall due in the story are issued."""
        last = stage.when(FINAL, self.first + (self.latest - self.due))
        return min(last, stage.workspace.calendar.at(self.due, time.min))


def standing_data(days: PayDays) -> Files:
    accounts = (*town.RETAILERS, *(plant.account for plant in town.PLANTS))
    cover = {town.participant(account): amount for account, amount in _COVER.items()}
    return parties(map(town.participant, accounts), cover, days.first)


def _debts(stage: Stage, due_by: date) -> pl.DataFrame:
    """A receipt for each open debt up to a day, paid in full on its due date."""
    debts = issued_invoices(stage.workspace).filter(
        pl.col("outstanding") < 0, pl.col("due_on") <= due_by
    )
    return debts.select(
        reference="TT-" + pl.col("invoice"),
        value_date="due_on",
        participant="participant",
        amount=-pl.col("outstanding"),
        invoice="invoice",
    )


def _sent_late(receipts: pl.DataFrame, day: date) -> pl.DataFrame:
    return receipts.with_columns(reference=pl.col("reference") + "-LATE", value_date=day)


def falls_behind(stage: Stage, days: PayDays) -> None:
    """Up to the check that calls it, and the payment run that finds it has paid only half."""
    stage.run(days.invoiced_at(stage))
    half = pl.when(_IS_ITS).then(pl.col("amount") // 2).otherwise("amount").cast(MONEY)
    receipts = _debts(stage, days.due).with_columns(amount=half)
    stage.run(stage.when(CHECK_PRICES, days.spike), {f"payments_{days.due}": receipts})


def pays_late(stage: Stage, days: PayDays) -> list[str]:
    """It pays the rest of its first invoice, and none of the next. That run is left for the approver."""
    debts, is_first = _debts(stage, days.latest), pl.col("value_date") == days.due
    receipts = [debts.filter(~_IS_ITS), _sent_late(debts.filter(_IS_ITS, is_first), days.latest)]
    as_of = min(stage.now, stage.workspace.calendar.end_of(days.latest))
    stage.ingest(as_of, {f"payments_{days.latest}": pl.concat(receipts)})
    stage.run(as_of)
    today = stage.now.date()
    folder = stage.leave(
        {
            f"payments_{ACCOUNT}": _sent_late(debts.filter(_IS_ITS, ~is_first), today),
            f"credit_support_{ACCOUNT}": guarantees({NAME: _COVER[ACCOUNT]}, today),
        }
    )
    return [
        f"{NAME} has a margin call, after prices spiked on {day_name(days.spike)}.",
        f"It paid one invoice late and has not paid the next, so the generators are short. "
        f"The payment run of {day_name(days.latest)} waits for the approver.",
        f"The rest of its money, and a further guarantee, are in {folder}. A payment run takes "
        "the money up on a business day.",
    ]
