-- rule:    market_offer_prices, each generator unit's market offer price in a collapse
-- kind:    quantity
-- source:  reconstructed
-- formula: The price of the offer step in which its MSQ lies; at zero, the first step
-- note:    An MSQ beyond the last step takes the last step's price.
with steps as (
    select trading_date, unit, price, up_to_mw,
        lag(up_to_mw) over (partition by trading_date, unit order by up_to_mw, price) as from_mw,
        lead(up_to_mw) over (partition by trading_date, unit order by up_to_mw, price) is null as is_last
    from unit_offers
)
select trading_date, period, unit, price as offer_price
from collapses
join ep2_schedules using (trading_date, period)
join steps using (trading_date, unit)
join units using (unit)
where kind = 'generator' and (from_mw is null or msq_mw > from_mw) and (msq_mw <= up_to_mw or is_last)
