-- rule:    scheduled_output, the schedule that can stand in for metered generation
-- kind:    quantity
-- source:  ours
-- formula: Each generator unit's MSQ in the EP2 run × half an hour, and nothing where that is negative
select trading_date, period, 'metered_mwh' as quantity, unit as name,
    greatest(msq_mw, 0) * 0.5 as scheduled_mwh
from ep2_schedules
join units using (unit)
where kind = 'generator' and msq_mw is not null
