-- rule:    MEUD, monthly energy uplift debit
-- kind:    charge
-- source:  reconstructed; its base is that of EMC's LMEA report before PN_EFFECTIVE_DATE
-- against: operator:meuc
-- until:   wcq_from
-- subtotal: UPLIFT
-- formula: MEUD = −MEUC × WEQ
-- note:    The date of the switch to WCQ is not published, so it is a setting.
select trading_date, period, account, weq_mwh as quantity_mwh, meuc as rate,
    cents(-meuc * weq_mwh) as amount
from weq
join tariff_rates using (trading_date, period)
