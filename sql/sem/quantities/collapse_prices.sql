-- rule:    collapse_prices, the price in a period of system collapse
-- kind:    quantity
-- source:  published; Trading and Settlement Code 6.256 to 6.259, as SEM-09-100a gives them
-- formula: The highest market offer price among generator units that metered above zero
-- note:    Where there is none, it is the price that the operator gave (ours).
with highest as (
    select trading_date, period, max(offer_price) as highest_offer
    from market_offer_prices
    join metered_quantities using (trading_date, period, unit)
    where metered_mwh > 0
    group by all
)
select trading_date, period, coalesce(highest_offer, given_price) as collapse_price
from collapses
left join highest using (trading_date, period)
