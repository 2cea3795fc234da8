-- rule:    FSC, regulation settlement credit
-- kind:    charge
-- source:  reconstructed
-- until:   regulation_factor_from
-- subtotal: NFSC
-- formula: FSC = MFP × Σ regulation MW × 0.5 over the account's facilities
select trading_date, period, account, sum(regulation_mw) * 0.5 as quantity_mwh, mfp as rate,
    cents(mfp * sum(regulation_mw) * 0.5) as amount
from schedules
join market_prices using (trading_date, period)
join facilities using (facility)
where regulation_mw > 0
group by trading_date, period, account, mfp
