-- rule:    missing_injection, every facility has a reading in every period
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, format('The injection of facility {} is missing', facility) as problem
from periods
cross join facilities
left join injections using (trading_date, period, facility)
where ieq_mwh is null
