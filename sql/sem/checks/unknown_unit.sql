-- rule:    unknown_unit, every unit that is used is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, format('Unit {} is not in units, but has {}', unit, what) as problem
from (
    select trading_date, period, unit, 'a schedule' as what from ep2_schedules where msq_mw <> 0
    union all
    select trading_date, period, unit, 'metering' from metered_quantities where metered_mwh > 0
)
anti join units using (unit)
union all
select distinct trading_date, null, 'No unit is in force'
from periods
where not exists (from units)
