-- rule:    silent_retailer, a retailer or MSSL has withdrawals or meters
-- kind:    check
-- source:  ours
-- stage:   inputs
-- holds:   publication
-- note:    An account that took nothing says so with zeros, or with valid_from and valid_to.
select trading_date, period, format('Account {} has no withdrawals or meters', account) as problem
from periods
cross join accounts
anti join withdrawals using (trading_date, account)
anti join meters using (account)
where role in ('retailer', 'mssl')
