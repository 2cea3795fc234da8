-- rule:    ENC, energy charge
-- kind:    charge
-- source:  reconstructed
-- against: operator:balancing
-- formula: ENC = −Σ metered demand × loss factor × SMP over supplier units; in a collapse, at the
--          collapse price
select trading_date, period, account, sum(energy_mwh) as quantity_mwh, price as rate,
    cents(-sum(energy_mwh * loss_factor * price)) as amount
from unit_energy
where kind = 'supplier'
group by trading_date, period, account, price
