-- rule:    period_rates, the rates that a run used
-- kind:    quantity
-- source:  ours
-- formula: AFP and HEUC, side by side
select trading_date, period, afp.afp, heuc.heuc
from afp
join heuc using (trading_date, period)
