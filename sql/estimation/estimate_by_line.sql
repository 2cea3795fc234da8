-- rule:    estimate_by_line, a short gap from the values on each side of it
-- kind:    quantity
-- source:  ours; after Itron's documented rules
-- formula: Estimate = the straight line between the actual values on each side of a gap of at most two
--          hours
-- note:    A gap may run over the end of a trading day.
with gaps as (
    select trading_date, period, quantity, name, half_hour
    from metering_gaps
    join nearby_periods using (trading_date, period)
), actuals as (
    select trading_date as source_day, quantity, name, value, half_hour
    from actual_values
    join nearby_periods using (trading_date, period)
    where half_hour between (select min(half_hour) - 4 from gaps) and (select max(half_hour) + 4 from gaps)
), sides as (
    select trading_date, period, gaps.quantity, gaps.name,
        earlier.value as earlier_value, gaps.half_hour - earlier.half_hour as since,
        later.value as later_value, later.half_hour - gaps.half_hour as until,
        concat_ws(' ', earlier.source_day, nullif(later.source_day, earlier.source_day)) as source_days
    from gaps
    asof join actuals as earlier
        on earlier.quantity = gaps.quantity and earlier.name = gaps.name and earlier.half_hour < gaps.half_hour
    asof join actuals as later
        on later.quantity = gaps.quantity and later.name = gaps.name and later.half_hour > gaps.half_hour
    where later.half_hour - earlier.half_hour <= 5
)
select trading_date, period, quantity, name,
    round(divide(earlier_value * until + later_value * since, since + until), 3) as value, source_days
from sides
