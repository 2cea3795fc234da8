-- rule:    median_of_neighbours, the median price of the buses around a facility
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: The median price of its units' Type A and Type B buses that are not islanded
with around as (
    select distinct trading_date, facility, neighbours.bus from neighbours join units using (unit)
), ordered as (
    select trading_date, period, facility, list(price order by price) as prices, count(*) as n
    from around
    join bus_prices using (trading_date, bus)
    group by all
)
select trading_date, period, facility,
    cents((prices[(n + 1) // 2] + prices[n // 2 + 1]) * 0.5) as reference_price
from ordered
