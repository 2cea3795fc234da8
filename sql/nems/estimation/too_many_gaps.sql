-- rule:    too_many_gaps, a day's missing readings are few enough to estimate
-- kind:    check
-- source:  ours
-- stage:   estimation
-- note:    Estimates are held in memory.
select trading_date, null as period,
    format(
        '{:,} meter readings are missing, and at most 2,500,000 are estimated in one day',
        sum(bit_count(unread_periods))::bigint
    ) as problem
from unread_meters
group by trading_date
having sum(bit_count(unread_periods)) > 2500000
