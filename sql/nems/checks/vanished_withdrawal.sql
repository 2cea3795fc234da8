-- rule:    vanished_withdrawal, an account that withdrew the day before has withdrawals
-- kind:    check
-- source:  ours
-- stage:   contracts
-- note:    Retailers and the MSSL must always have them. This is for the rest.
select distinct periods.trading_date, null as period,
    format('Account {} withdrew the day before, but has no withdrawals', account) as problem
from (select distinct trading_date from periods) as periods
join recent_settled_withdrawals as earlier on earlier.trading_date = periods.trading_date - 1
join accounts using (account)
anti join weq on weq.trading_date = periods.trading_date and weq.account = earlier.account
where earlier.weq_mwh > 0 and role = 'generator'
