-- rule:    account_energy, the energy that estimates are a share of
-- kind:    quantity
-- source:  ours
-- formula: Each account's WEQ over the day, and its IEQ without its sign
select trading_date, account, true as is_withdrawal, sum(weq_mwh) as mwh
from weq
group by all
union all
select trading_date, account, false, sum(abs(ieq_mwh))
from injections
join facilities using (facility)
group by all
