-- rule:    gaps, every hour has its price and every member's use
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, format('{} has no use or no price', account) as problem
from periods
cross join members
left join spot using (trading_date, period)
left join "use" using (trading_date, period, account)
where price is null or mwh is null
