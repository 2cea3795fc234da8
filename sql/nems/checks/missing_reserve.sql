-- rule:    missing_reserve, a row of the reserve schedule has a quantity
-- kind:    check
-- source:  ours
-- stage:   contracts
select trading_date, period,
    format('The {} reserve of facility {} is missing', reserve_group, facility) as problem
from reserve_schedules
join facilities using (facility)
where reserve_mw is null
