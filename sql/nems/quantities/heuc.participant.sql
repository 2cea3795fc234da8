-- rule:    HEUC, hourly energy uplift charge
-- kind:    quantity
-- source:  observed; EMC's WEP file
-- role:    participant
-- formula: HEUC = HEUR + HLCU, as the operator published them
select trading_date, period, heuc
from periods
join market_prices using (trading_date, period)
