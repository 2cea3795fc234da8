-- rule:    missing_service_price, scheduled regulation and reserve have a price
-- kind:    check
-- source:  ours
-- stage:   contracts
select trading_date, period, 'The regulation price (MFP) is missing' as problem
from schedules
left join market_prices using (trading_date, period)
where regulation_mw > 0 and mfp is null
union all
select trading_date, period, format('The reserve price (MRP) of {} is missing', reserve_group)
from reserve_schedules
left join reserve_prices using (trading_date, period, reserve_group)
where reserve_mw > 0 and mrp is null
