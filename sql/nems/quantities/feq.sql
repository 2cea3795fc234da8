-- rule:    FEQ, regulation energy quantity
-- kind:    quantity
-- source:  reconstructed
-- formula: FEQ = WEQ + Σ |min(IEQ, 5)| over the account's facilities
select trading_date, period, account, sum(mwh) as feq_mwh
from (
    select trading_date, period, account, weq_mwh as mwh
    from weq
    union all
    select trading_date, period, account, abs(least(ieq_mwh, 5))
    from injections
    join facilities using (facility)
)
group by all
