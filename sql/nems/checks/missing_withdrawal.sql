-- rule:    missing_withdrawal, an account that withdraws has a quantity in every period
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period, format('The withdrawal of account {} is missing', account) as problem
from periods
cross join accounts
anti join weq using (trading_date, period, account)
semi join withdrawals using (trading_date, account)
anti join meters using (account)
