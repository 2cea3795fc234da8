-- rule:    grid, the frequency and normal rate of each block
-- kind:    quantity
-- source:  ours
-- formula: The highest in any entity's file. The normal rate differs by area, and each entity is
--          settled on that in its own
select trading_date, period, max(frequency_hz) as frequency_hz, 10 * max(normal_rate) as normal_rate
from periods
left join blocks using (trading_date, period)
group by trading_date, period
