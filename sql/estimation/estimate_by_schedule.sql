-- rule:    estimate_by_schedule, a missing output from its schedule
-- kind:    quantity
-- source:  ours; after Western Australia's Metering Code 2012, Appendix 3
-- formula: Estimate = scheduled MW × half an hour
select trading_date, period, quantity, name, round(scheduled_mw * 0.5, 3) as value,
    null::varchar as source_days
from metering_gaps
join scheduled_output using (trading_date, period, quantity, name)
where scheduled_mw is not null
