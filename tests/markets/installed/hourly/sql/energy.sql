-- rule:    ENERGY, energy charge
-- kind:    charge
-- source:  ours
-- formula: ENERGY = −use × price
select trading_date, period, account, mwh as quantity_mwh, price as rate, cents(-mwh * price) as amount
from "use"
join spot using (trading_date, period)
join members using (account)
