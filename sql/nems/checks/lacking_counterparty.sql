-- rule:    lacking_counterparty, each contract has both its parties
-- kind:    check
-- source:  ours
-- stage:   contracts
-- role:    operator
select trading_date, period, format('Account {} has a bilateral contract, but is not in accounts', account) as problem
from (select trading_date, period, unnest([seller, buyer]) as account from bilaterals where baq_mwh + bwf + bif > 0)
anti join accounts using (account)
union all
select trading_date, period, 'Vesting needs exactly one account with the role mssl'
from vesting
where hedge_mwh <> 0 and (select count(*) from accounts where role = 'mssl') <> 1
