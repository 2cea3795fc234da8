-- rule:    tariff_rates, MEUC and the fees in each period
-- kind:    quantity
-- source:  observed; EMC's WEP file
-- role:    participant
-- formula: The rates are those that the operator published
select trading_date, period, meuc, emc_fee, pso_fee
from market_prices
