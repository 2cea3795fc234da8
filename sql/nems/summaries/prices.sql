-- rule:    prices, what the suite prices.json sees
-- kind:    summary
-- source:  ours
-- stage:   prices
with at_facilities as (
    select trading_date, period, min(mep) as lowest_mep, max(mep) as highest_mep
    from facility_prices
    group by all
), for_reserve as (
    select trading_date, period, min(mrp) as lowest_mrp, max(mrp) as highest_mrp
    from reserve_prices
    group by all
)
select trading_date, period, usep, mfp, lowest_mep, highest_mep, lowest_mrp, highest_mrp
from periods
left join market_prices using (trading_date, period)
left join at_facilities using (trading_date, period)
left join for_reserve using (trading_date, period)
