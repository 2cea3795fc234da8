-- rule:    LMEE, load metering error adjustment for energy
-- kind:    adjustment
-- source:  published; Market Rules Chapter 7, section B.4.2
-- from:    wcq_from
-- formula: LMEE = −((USEP + AFP + HEUC) × ΔWEQ + MEUC × ΔWCQ)
select trading_date, period, account, delta_weq_mwh as quantity_mwh,
    cents(-((usep + afp + heuc) * delta_weq_mwh + meuc * delta_wcq_mwh)) as amount
from withdrawal_errors
