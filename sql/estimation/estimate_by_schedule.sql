-- rule:    estimate_by_schedule, a missing output from its schedule
-- kind:    quantity
-- source:  ours; after Western Australia's Metering Code 2012, Appendix 3
-- formula: Estimate = the energy that was scheduled
select trading_date, period, quantity, name, round(scheduled_mwh, 3) as value,
    null::varchar as source_days
from metering_gaps
join scheduled_output using (trading_date, period, quantity, name)
where scheduled_mwh is not null
