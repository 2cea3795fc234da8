-- rule:    estimate_by_like_days, a missing value from days of the same kind
-- kind:    quantity
-- source:  ours; after Itron's documented rules
-- formula: Estimate = the mean of the actual values at the same time of day on the three nearest earlier
--          like days, within 56 days
-- note:    One or two days will do. The kinds of day are business days, Saturdays, and Sundays with
--          public holidays. An hour that a change of the clocks repeats is taken from its first time.
--          Output that follows dispatch is not estimated so.
with like_periods as (
    select wanted.trading_date, wanted.period, earlier.trading_date as source_day, earlier.period as source_period
    from periods
    join nearby_periods as wanted using (trading_date, period)
    join nearby_periods as earlier using (day_kind, starts)
    where wanted.trading_date - earlier.trading_date between 1 and 56 and not earlier.is_repeated
), nearest as (
    select gaps.trading_date, gaps.period, gaps.quantity, gaps.name, source_day, value
    from metering_gaps as gaps
    join like_periods using (trading_date, period)
    join actual_values as actual
        on (actual.trading_date, actual.period, actual.quantity, actual.name)
            = (source_day, source_period, gaps.quantity, gaps.name)
    where not follows_dispatch
    qualify row_number() over (
        partition by gaps.trading_date, gaps.period, gaps.quantity, gaps.name order by source_day desc
    ) <= 3
)
select trading_date, period, quantity, name, round(divide(sum(value), count(*)), 3) as value,
    array_to_string(list_sort(list(source_day)), ' ') as source_days
from nearest
group by trading_date, period, quantity, name
