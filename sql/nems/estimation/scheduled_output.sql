-- rule:    scheduled_output, the schedule that can stand in for an injection
-- kind:    quantity
-- source:  ours
-- formula: Each facility's scheduled energy, in MW
select trading_date, period, 'ieq_mwh' as quantity, facility as name, energy_mw as scheduled_mw
from schedules
