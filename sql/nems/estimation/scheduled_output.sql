-- rule:    scheduled_output, the schedule that can stand in for an injection
-- kind:    quantity
-- source:  ours
-- formula: Each facility's scheduled MW × half an hour
select trading_date, period, 'ieq_mwh' as quantity, facility as name, energy_mw * 0.5 as scheduled_mwh
from schedules
