-- rule:    tariff_rates, MEUC and the fees in each period
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: The rates are those of the tariff in force
select trading_date, period, meuc, emc_fee, pso_fee
from periods
cross join tariffs
