-- rule:    RSC, reserve settlement credit
-- kind:    charge
-- source:  reconstructed
-- subtotal: NRSC
-- formula: RSC = Σ MRP of the reserve group × reserve MW × 0.5 over the account's facilities
select trading_date, period, account, sum(reserve_mw) * 0.5 as quantity_mwh,
    cents(sum(mrp * reserve_mw * 0.5)) as amount
from reserve_schedules
join reserve_prices using (trading_date, period, reserve_group)
join facilities using (facility)
where reserve_mw > 0
group by all
