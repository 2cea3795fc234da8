-- rule:    FSD, regulation settlement debit
-- kind:    charge
-- source:  reconstructed
-- subtotal: NFSC
-- formula: FSD = −AFP × FEQ
select trading_date, period, account, feq_mwh as quantity_mwh, afp as rate,
    cents(-afp * feq_mwh) as amount
from feq
join afp using (trading_date, period)
