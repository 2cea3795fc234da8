-- rule:    missing_rates, a tariff is in force
-- kind:    check
-- source:  ours
-- stage:   inputs
-- role:    operator
select trading_date, period, 'No row of tariffs is in force' as problem
from periods
where not exists (from tariffs)
