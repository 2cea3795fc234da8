-- rule:    EMCF, market operator's fee
-- kind:    charge
-- source:  reconstructed; its base is that of GMEF and LMEA in Market Rules B.4.2
-- against: operator:emc_fees
-- subtotal: FEES
-- formula: EMCF = −EMC fee × (WCQ + Σ IEQ)
-- note:    Before the setting wcq_from it falls on WEQ: see fee_base.
select trading_date, period, account, base_mwh as quantity_mwh, emc_fee as rate,
    cents(-emc_fee * base_mwh) as amount
from fee_base
join tariff_rates using (trading_date, period)
