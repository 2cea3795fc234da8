-- rule:    missing_schedule, the EP2 run is whole
-- kind:    check
-- source:  ours
-- stage:   prices
select trading_date, period, 'The EP2 price is missing' as problem
from periods
left join ep2_prices using (trading_date, period)
where smp is null
union all
select trading_date, period, format('The EP2 schedule of unit {} is missing', unit)
from periods
cross join units
left join ep2_schedules using (trading_date, period, unit)
where kind in ('generator', 'interconnector') and msq_mw is null
