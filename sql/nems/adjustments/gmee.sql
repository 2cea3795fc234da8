-- rule:    GMEE, generation metering error adjustment for energy
-- kind:    adjustment
-- source:  published; Market Rules Chapter 7, section B.4.2
-- formula: GMEE = Σ MEP × ΔIEQ over the account's facilities
select trading_date, period, account, sum(delta_ieq_mwh) as quantity_mwh,
    cents(sum(mep * delta_ieq_mwh)) as amount
from injection_errors
join facility_prices using (trading_date, period, facility)
group by all
