-- rule:    unrecoverable_cost, there is load to recover the uplift from
-- kind:    check
-- source:  ours
-- stage:   results
-- role:    operator
select trading_date, period, 'The market has costs to recover, but no withdrawals' as problem
from period_rates
where afp is null or heuc is null
union all
select trading_date, period, 'Price neutralisation has a cost to recover, but no net load'
from nead
where amount is null
