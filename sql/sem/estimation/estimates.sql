-- rule:    estimates, the estimates that stand
-- kind:    quantity
-- source:  ours
-- formula: Each estimate whose actual value has not come, and whose unit is in force
-- note:    This rule sees the metering as it came. The rules of a run see it with these estimates laid in.
select trading_date, period, quantity, name, value, method, source_days, false as in_file
from gap_estimates
join units on name = unit
left join metered_quantities using (trading_date, period, unit)
where metered_mwh is null
