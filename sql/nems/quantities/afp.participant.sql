-- rule:    AFP, allocated regulation price
-- kind:    quantity
-- source:  observed; EMC's WEP file
-- role:    participant
-- formula: AFP is as the operator published it
select trading_date, period, afp
from periods
join market_prices using (trading_date, period)
