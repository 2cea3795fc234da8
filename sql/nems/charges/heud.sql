-- rule:    HEUD, hourly energy uplift debit
-- kind:    charge
-- source:  reconstructed; its base is that of LMEA in Market Rules B.4.2
-- subtotal: UPLIFT
-- formula: HEUD = −HEUC × WEQ
select trading_date, period, account, weq_mwh as quantity_mwh, heuc as rate,
    cents(-heuc * weq_mwh) as amount
from weq
join heuc using (trading_date, period)
