-- rule:    settled_estimates, the estimates that a run settled
-- kind:    quantity
-- source:  ours
-- formula: Each estimate that stands, with its account's energy over the day
select trading_date, period, quantity, name, value, method, source_days, account, mwh, account_mwh
from estimated_energy
left join (select trading_date, account, sum(mwh) as account_mwh from account_energy group by all)
    using (trading_date, account)
