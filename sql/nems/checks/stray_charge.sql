-- rule:    stray_charge, every charge is to an account that can be billed
-- kind:    check
-- source:  ours
-- stage:   books
select trading_date, period, format('{} is charged to {}, which is not in accounts,', charge, account) as problem
from charges
anti join accounts using (account)
where not starts_with(account, 'operator:')
