-- rule:    gst_rate, the rate of goods and services tax
-- kind:    quantity
-- source:  reconstructed
-- formula: The rate in tariffs, else Singapore's standard rate on the trading day
select trading_date,
    coalesce(
        (select max(gst) from tariffs),
        case
            when trading_date >= date '2024-01-01' then 0.09
            when trading_date >= date '2023-01-01' then 0.08
            when trading_date >= date '2007-07-01' then 0.07
            when trading_date >= date '2004-01-01' then 0.05
            when trading_date >= date '2003-01-01' then 0.04
            when trading_date >= date '1994-04-01' then 0.03
            else 0
        end
    ) as gst_rate
from periods
group by trading_date
