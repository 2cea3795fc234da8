-- rule:    fee_base, the energy that fees fall on
-- kind:    quantity
-- source:  reconstructed; its base is that of EMC's LMEA report before PN_EFFECTIVE_DATE
-- until:   wcq_from
-- formula: base = WEQ + Σ IEQ over the account's facilities
-- note:    The date of the switch to WCQ is not published, so it is a setting.
select trading_date, period, account, sum(mwh) as base_mwh
from (
    select trading_date, period, account, weq_mwh as mwh
    from weq
    union all
    select trading_date, period, account, ieq_mwh
    from injections
    join facilities using (facility)
)
group by all
