-- rule:    estimated_energy, whose each estimate is, and the energy and money that rest on it
-- kind:    quantity
-- source:  ours
-- formula: Worth = the estimated MWh × USEP, or for an injection its MEP, without its sign
-- note:    WCQ is energy that WEQ has counted already.
select trading_date, period, quantity, name, value, method, source_days, account, true as is_withdrawal,
    round(value * coalesce(loss_factor, 1) * 0.001, 6) as mwh, cents(abs(mwh * usep)) as worth
from estimates
join meters on quantity = 'kwh' and name = meter
left join market_prices using (trading_date, period)
union all
select trading_date, period, quantity, name, value, method, source_days, name, true,
    case when quantity = 'weq_mwh' then value else 0 end as mwh, cents(abs(mwh * usep))
from estimates
left join market_prices using (trading_date, period)
where quantity in ('weq_mwh', 'wcq_mwh')
union all
select trading_date, period, quantity, name, value, estimates.method, source_days, account, false,
    abs(value), cents(abs(value * mep))
from estimates
join facilities on quantity = 'ieq_mwh' and name = facility
left join facility_prices using (trading_date, period, facility)
