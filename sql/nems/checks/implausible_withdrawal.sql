-- rule:    implausible_withdrawal, no corrected withdrawal is far beyond its account's history
-- kind:    check
-- source:  ours
-- stage:   corrections
-- note:    Far beyond is 10 times the most that the account was settled for on that day or in the week
--          before. An account that has been given another's meter is no slip, so the withdrawal must also
--          have raised the period's total by half as much. What comes in place of an estimate is no
--          correction, and is left out.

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
), made as (
    select trading_date, period, quantity, name from gap_estimates
    union select trading_date, period, quantity, name from filled_readings
), replacing as (
    select trading_date, period, account, sum(mwh) as replacing_mwh
    from (
        select trading_date, period, account, round(kwh * coalesce(loss_factor, 1) * 0.001, 3) as mwh
        from made
        join meters on quantity = 'kwh' and name = meter
        join meter_reads using (trading_date, period, meter)
        union all
        select trading_date, period, account, weq_mwh
        from (select trading_date, period, name as account from made where quantity = 'weq_mwh')
        join weq using (trading_date, period, account)
    )
    semi join (from last_settled_withdrawals where estimated) using (trading_date, period, account)
    group by all
)
select trading_date, period,
    format('The withdrawal of account {} is far beyond its history', account) as problem
from weq
join history using (trading_date, account)
join period_totals using (trading_date, period)
join settled using (trading_date, period)
left join replacing using (trading_date, period, account)
where most_mwh > 0 and weq_mwh - coalesce(replacing_mwh, 0) > 10 * most_mwh
    and withdrawn_mwh - settled_mwh > 0.5 * weq_mwh
