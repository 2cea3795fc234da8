-- rule:    missing_mep, every facility has a price in every period
-- kind:    check
-- source:  ours
-- stage:   prices
select trading_date, period, format('The price of facility {} is missing', facility) as problem
from periods
cross join facilities
left join facility_prices using (trading_date, period, facility)
where mep is null
