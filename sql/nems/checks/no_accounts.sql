-- rule:    no_accounts, there is someone to settle
-- kind:    check
-- source:  ours
-- stage:   inputs
select distinct trading_date, null as period, 'No account is in force' as problem
from periods
where not exists (from accounts)
