-- rule:    ENP, energy payment
-- kind:    charge
-- source:  reconstructed
-- against: operator:balancing
-- formula: ENP = Σ 0.5 × MSQ × loss factor × SMP over generator and interconnector units; in a
--          collapse, metered generation at the collapse price
select trading_date, period, account, sum(energy_mwh) as quantity_mwh,
    case when min(price) = max(price) then min(price) end as rate,
    cents(sum(energy_mwh * loss_factor * price)) as amount
from unit_energy
where kind in ('generator', 'interconnector')
group by all
