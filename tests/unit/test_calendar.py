from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest

from gridsettle.errors import GridsettleError
from gridsettle.markets.nems.market import NEMS
from gridsettle.markets.nems.timetable import TIMETABLE
from gridsettle.markets.sem.market import SEM
from gridsettle.settings import Settings, parse_settings

CALENDAR = NEMS.timetable.calendar


@pytest.mark.parametrize(
    ("day", "step", "deadline"),
    [
        ("2021-07-05", "check-prices", "2021-07-06T12:00:00+08:00"),
        ("2021-07-03", "check-prices", "2021-07-04T12:00:00+08:00"),
        ("2021-07-03", "finalise-prices", "2021-07-09T23:59:59+08:00"),
        # Chinese New Year: Friday and Saturday in 2021; Sunday and Monday in 2023, with Tuesday in
        # lieu; Wednesday and Thursday in 2025. The price check takes no holiday.
        ("2021-02-10", "finalise-prices", "2021-02-18T23:59:59+08:00"),
        ("2023-01-20", "finalise-prices", "2023-01-31T23:59:59+08:00"),
        ("2025-01-25", "finalise-prices", "2025-02-04T23:59:59+08:00"),
        ("2025-01-28", "check-prices", "2025-01-29T12:00:00+08:00"),
        ("2021-07-05", "preliminary", "2021-07-13T23:59:59+08:00"),
        ("2021-07-03", "preliminary", "2021-07-12T23:59:59+08:00"),
        # Hari Raya Haji was on Tuesday 20 July, and National Day on Monday 9 August.
        ("2021-07-06", "final", "2021-07-21T23:59:59+08:00"),
        ("2021-07-31", "final", "2021-08-16T23:59:59+08:00"),
    ],
)
def test_deadlines_skip_weekends_and_holidays(day, step, deadline):
    due = TIMETABLE.milestone(step, date.fromisoformat(day), CALENDAR, Settings())
    assert due.deadline.isoformat() == deadline


def test_a_workspace_can_add_its_own_holidays():
    calendar = replace(CALENDAR, extra_holidays=frozenset([date(2021, 7, 6)]))
    assert calendar.business_days_after(date(2021, 7, 5), 1) == date(2021, 7, 7)


def test_a_workspace_can_remove_a_holiday():
    settings = parse_settings(b"[calendar]\nremoved_holidays = [2021-08-09]", "market.toml")
    calendar = TIMETABLE.calendar_for(settings)
    assert TIMETABLE.payment_day(date(2021, 7, 18), calendar, settings) == date(2021, 8, 9)


@pytest.mark.parametrize(
    ("day", "following"),
    [
        # Christmas Day and St Stephen's Day fell on a weekend, so the 27th and 28th stood in.
        ("2010-12-24", "2010-12-29"),
        # Good Friday, and Easter Monday.
        ("2010-04-01", "2010-04-06"),
        # 12 July in Northern Ireland alone, and the first Monday of August in Ireland alone.
        ("2010-07-09", "2010-07-13"),
        ("2010-07-30", "2010-08-03"),
    ],
)
def test_the_sem_keeps_the_bank_holidays_of_both_parts_of_ireland(day, following):
    assert str(SEM.timetable.calendar.business_days_after(date.fromisoformat(day), 1)) == following


def test_payment_rolls_forward_over_a_weekend_and_a_holiday():
    assert TIMETABLE.payment_day(date(2021, 7, 18), CALENDAR, Settings()) == date(2021, 8, 10)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("2021-07-05", "2021-07-05T23:59:59+08:00"),
        ("2021-07-05 09:30", "2021-07-05T09:30:00+08:00"),
        ("2021-07-05T20:00Z", "2021-07-06T04:00:00+08:00"),
    ],
)
def test_the_clock_is_the_markets(given, meant):
    assert CALENDAR.clock(given).isoformat() == meant


def test_a_future_or_unreadable_time_is_refused():
    with pytest.raises(GridsettleError, match="in the future"):
        CALENDAR.clock(datetime.now(CALENDAR.zone) + timedelta(minutes=1))
    with pytest.raises(GridsettleError, match='"noon" is not a time'):
        CALENDAR.clock("noon")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('rolle = "operator"', "there is no setting rolle"),
        ("[calendar]\nremoved_holidays = [2021-07-03]", "a weekend is never a business day"),
        ("[calendar]\nremoved_holidays = [2021-07-05]\nextra_holidays = [2021-07-05]", "in both"),
        ('role = "king"', 'role cannot be "king"'),
        ("[calendar]\nfinal_business_days = 2", "nor the preliminary statement after the final"),
        ("role = ", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(text, cause):
    with pytest.raises(GridsettleError, match=cause):
        parse_settings(text.encode(), "market.toml")
