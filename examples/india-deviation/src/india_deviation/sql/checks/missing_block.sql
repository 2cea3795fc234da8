-- rule:    missing_block, some entity has data for every block
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, 'No entity has data' as problem
from periods
anti join blocks using (trading_date, period)
