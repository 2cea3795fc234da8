-- rule:    unknown_account, every account that is used is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period,
    format('Account {} is not in accounts, but has withdrawals', account) as problem
from withdrawals
anti join accounts using (account)
where coalesce(weq_mwh, wcq_mwh) is not null
union all
select distinct trading_date, null,
    format('Account {} is not in accounts, but holds {}', account, holding)
from (select distinct trading_date from periods)
cross join (
    select account, 'facilities' as holding from facilities
    union select account, 'meters' from meters
)
anti join accounts using (account)
