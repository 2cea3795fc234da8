-- rule:    missing_usep, every period has a USEP
-- kind:    check
-- source:  ours
-- stage:   prices
select trading_date, period, 'USEP is missing' as problem
from periods
left join market_prices using (trading_date, period)
where usep is null
