-- rule:    prices, what the suite prices.json sees
-- kind:    summary
-- source:  ours
-- stage:   prices
select trading_date, period, min(frequency_hz) as lowest_hz, max(frequency_hz) as highest_hz,
    max(normal_rate) as normal_rate
from periods
left join blocks using (trading_date, period)
group by trading_date, period
