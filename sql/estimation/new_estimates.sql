-- rule:    new_estimates, an estimate for each gap that a method can fill
-- kind:    quantity
-- source:  ours
-- formula: Each gap takes the first of schedule, line and like_days that gives a value
select trading_date, period, quantity, name, value, 'schedule' as method, source_days
from estimate_by_schedule
union all
select trading_date, period, quantity, name, value, 'line' as method, source_days
from estimate_by_line
anti join estimate_by_schedule using (trading_date, period, quantity, name)
union all
select trading_date, period, quantity, name, value, 'like_days' as method, source_days
from estimate_by_like_days
anti join estimate_by_schedule using (trading_date, period, quantity, name)
anti join estimate_by_line using (trading_date, period, quantity, name)
