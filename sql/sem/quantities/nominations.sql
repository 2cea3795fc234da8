-- rule:    nominations, administered modified interconnector unit nominations
-- kind:    quantity
-- source:  published; SEM-09-100a, A.11
-- formula: MIUN = the interconnector unit's MSQ in the EA run
-- note:    With no EA run, it is that of the EP2 run (ours). Under Option 2 both are zero.
select trading_date, period, unit,
    case when option = 2 then ep2.msq_mw else coalesce(ea.msq_mw, ep2.msq_mw) end as miun_mw
from administered_periods
join ep2_schedules as ep2 using (trading_date, period)
join units using (unit)
left join (from market_schedules where run_type = 'EA') as ea using (trading_date, period, unit)
where kind = 'interconnector'
