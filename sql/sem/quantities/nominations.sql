-- rule:    nominations, administered modified interconnector unit nominations
-- kind:    quantity
-- source:  published; SEM-09-100a, A.11
-- formula: MIUN = the interconnector unit's MSQ in the EA run
-- note:    With no EA run, it is that of the EP2 run (ours). Under Option 2 both are zero. Where
--          the EA run was administered alone, its nominations stand whatever becomes of EP2.
select trading_date, period, unit, ea.msq_mw as miun_mw
from administered_ex_ante
join (from market_schedules where run_type = 'EA') as ea using (trading_date, period)
join units using (unit)
where kind = 'interconnector'
union all
select trading_date, period, unit,
    case when option = 2 then ep2.msq_mw else coalesce(ea.msq_mw, ep2.msq_mw) end as miun_mw
from administered_periods
anti join administered_ex_ante using (trading_date, period)
join ep2_schedules as ep2 using (trading_date, period)
join units using (unit)
left join (from market_schedules where run_type = 'EA') as ea using (trading_date, period, unit)
where kind = 'interconnector'
