-- rule:    estimate_by_line, a short gap from the values on each side of it
-- kind:    quantity
-- source:  ours; after Itron's documented rules
-- formula: Estimate = the straight line between the actual values on each side of a gap of at most two
--          hours
-- note:    A gap may run over the end of a trading day.
with gaps as (
    select trading_date, period, quantity, name, serial, 2 * per_hour as longest
    from metering_gaps
    join nearby_periods using (trading_date, period)
), actuals as (
    select trading_date as source_day, quantity, name, value, serial
    from actual_values
    join nearby_periods using (trading_date, period)
    where serial between (select min(serial - longest) from gaps) and (select max(serial + longest) from gaps)
), sides as (
    select trading_date, period, gaps.quantity, gaps.name,
        earlier.value as earlier_value, gaps.serial - earlier.serial as since,
        later.value as later_value, later.serial - gaps.serial as until,
        concat_ws(' ', earlier.source_day, nullif(later.source_day, earlier.source_day)) as source_days
    from gaps
    asof join actuals as earlier
        on earlier.quantity = gaps.quantity and earlier.name = gaps.name and earlier.serial < gaps.serial
    asof join actuals as later
        on later.quantity = gaps.quantity and later.name = gaps.name and later.serial > gaps.serial
    where later.serial - earlier.serial <= longest + 1
)
select trading_date, period, quantity, name,
    round(divide(earlier_value * until + later_value * since, since + until), 3) as value, source_days
from sides
