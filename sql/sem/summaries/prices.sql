-- rule:    prices, what the suite prices.json sees
-- kind:    summary
-- source:  ours
-- stage:   prices
select trading_date, period, smp
from periods
left join ep2_prices using (trading_date, period)
