-- rule:    missing_metering, every quantity that is settled has been metered
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, format('The metered quantity of unit {} is missing', unit) as problem
from periods
cross join units
left join metered_quantities using (trading_date, period, unit)
where metered_mwh is null and (
    kind = 'supplier'
    or kind = 'generator' and (trading_date, period) in (select trading_date, period from collapses)
)
