-- rule:    metering_gaps, the metering that a day needs and lacks
-- kind:    quantity
-- source:  ours
-- formula: Each missing quantity of a supplier unit, and in a collapse of a generator unit
select trading_date, period, 'metered_mwh' as quantity, unit as name, kind = 'generator' as follows_dispatch
from periods
cross join units
left join metered_quantities using (trading_date, period, unit)
where metered_mwh is null and (
    kind = 'supplier'
    or kind = 'generator' and (trading_date, period) in (select trading_date, period from collapses)
)
