-- rule:    unpriced_collapse, energy that was metered in a collapse has a price
-- kind:    check
-- source:  ours
-- stage:   results
select trading_date, period,
    'The collapse needs --price: energy was metered, but no unit that generated has an offer' as problem
from unit_energy
where price is null
