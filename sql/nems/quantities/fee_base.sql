-- rule:    fee_base, the energy that fees fall on
-- kind:    quantity
-- source:  reconstructed; its base is that of GMEF and LMEA in Market Rules B.4.2
-- from:    wcq_from
-- formula: base = WCQ + Σ IEQ over the account's facilities
select trading_date, period, account, sum(mwh) as base_mwh
from (
    select trading_date, period, account, wcq_mwh as mwh
    from wcq
    union all
    select trading_date, period, account, ieq_mwh
    from injections
    join facilities using (facility)
)
group by all
