-- rule:    MEUD, monthly energy uplift debit
-- kind:    charge
-- source:  reconstructed; its base is that of LMEA in Market Rules B.4.2
-- against: operator:meuc
-- from:    wcq_from
-- subtotal: UPLIFT
-- formula: MEUD = −MEUC × WCQ
select trading_date, period, account, wcq_mwh as quantity_mwh, meuc as rate,
    cents(-meuc * wcq_mwh) as amount
from wcq
join tariff_rates using (trading_date, period)
