-- rule:    period_totals, energy over all accounts
-- kind:    quantity
-- source:  ours
-- formula: injected = all IEQ; withdrawn = all WEQ
-- note:    A total is zero only where there is no one to sum over: a gap has already held the day.
with injected as (
    select trading_date, period, sum(ieq_mwh) as mwh from injections group by all
), withdrawn as (
    select trading_date, period, sum(weq_mwh) as mwh from weq group by all
)
select trading_date, period,
    coalesce(injected.mwh, 0) as injected_mwh,
    coalesce(withdrawn.mwh, 0) as withdrawn_mwh
from periods
left join injected using (trading_date, period)
left join withdrawn using (trading_date, period)
