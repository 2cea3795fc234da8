-- rule:    LESD, load energy settlement debit
-- kind:    charge
-- source:  published; Market Rules Chapter 7, section 3.1.2
-- subtotal: NESC
-- formula: LESD = −USEP × WEQ
select trading_date, period, account, weq_mwh as quantity_mwh, usep as rate,
    cents(-usep * weq_mwh) as amount
from weq
join market_prices using (trading_date, period)
