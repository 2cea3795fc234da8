-- rule:    estimated_energy, whose each estimate is, and the energy and money that rest on it
-- kind:    quantity
-- source:  ours
-- formula: Worth = the estimated MWh × SMP, without its sign
select trading_date, period, quantity, name, value, method, source_days, account,
    kind = 'supplier' as is_withdrawal, value as mwh, cents(abs(value * smp)) as worth
from estimates
join units on name = unit
left join ep2_prices using (trading_date, period)
