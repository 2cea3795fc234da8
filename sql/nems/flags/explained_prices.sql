-- rule:    explained_prices, cleared prices that losses and binding limits account for
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: The price is that of its own buses, or of a Type 2 line that is not at a limit
-- note:    A bus price is the sum of its energy, loss and congestion parts, so it needs no further
--          explaining. Imported prices have no bus prices, and are never explained.
with own_buses as (
    select trading_date, period, facility, min(price) as lowest, max(price) as highest
    from (select trading_date, period, facility, unnest(string_split(buses, '; ')) as bus from facility_prices)
    join bus_prices using (trading_date, period, bus)
    group by all
), at_a_limit as (
    select trading_date, period, facility
    from (from line_flows where shadow_price <> 0)
    join units on starts_with(line, 'Type 2: ' || unit || ' to ')
)
select trading_date, period, facility
from facility_prices
semi join solves using (trading_date, period)
left join own_buses using (trading_date, period, facility)
where method in ('usep', 'weighted_mep', 'ercot')
    or mep between lowest - greatest(1, 0.05 * abs(lowest)) and highest + greatest(1, 0.05 * abs(highest))
    or method = 'type_2' and (trading_date, period, facility) not in (from at_a_limit)
