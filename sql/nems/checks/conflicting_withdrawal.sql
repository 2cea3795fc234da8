-- rule:    conflicting_withdrawal, a given withdrawal agrees with the meters
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period,
    format('The withdrawal given for account {} differs from its meter reads', account) as problem
from withdrawals as given
join metered_weq as metered using (trading_date, period, account)
where given.weq_mwh <> metered.weq_mwh
