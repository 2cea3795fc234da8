-- rule:    actual_values, the values that an estimate may be made from
-- kind:    quantity
-- source:  ours
-- formula: Each metered quantity of the days nearby
select trading_date, period, 'metered_mwh' as quantity, unit as name, metered_mwh as value
from nearby_metered_quantities
where metered_mwh is not null
