-- rule:    implausible_withdrawal, no corrected withdrawal is far beyond its account's history
-- kind:    check
-- source:  ours
-- stage:   corrections
-- note:    Far beyond is 10 times the most that the account was settled for on that day or in the week
--          before. An account that has been given another's meter is no slip, so the withdrawal must also
--          have raised the period's total by half as much.

with history as (
    select trading_date, account, max(weq_mwh) as most_mwh
    from (
        select days.trading_date, account, weq_mwh
        from (select distinct trading_date from periods) as days
        join recent_settled_withdrawals as earlier on days.trading_date - earlier.trading_date between 1 and 7
        union all select trading_date, account, weq_mwh from last_settled_withdrawals
    )
    group by all
), settled as (
    select trading_date, period, sum(weq_mwh) as settled_mwh from last_settled_withdrawals group by all
)
select trading_date, period,
    format('The withdrawal of account {} is far beyond its history', account) as problem
from weq
join history using (trading_date, account)
join period_totals using (trading_date, period)
join settled using (trading_date, period)
where most_mwh > 0 and weq_mwh > 10 * most_mwh and withdrawn_mwh - settled_mwh > 0.5 * weq_mwh
