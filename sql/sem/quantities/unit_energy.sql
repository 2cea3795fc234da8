-- rule:    unit_energy, the energy that each unit is settled on, and its price
-- kind:    quantity
-- source:  reconstructed; the collapse is that of Trading and Settlement Code 6.256 to 6.259
-- formula: Normally 0.5 × MSQ, or a supplier's metered demand, at SMP. In a collapse, generator and
--          supplier units take their metered quantity at the collapse price
-- note:    An interconnector unit has no meter of its own, so it keeps its schedule and SMP (ours).
select trading_date, period, unit, account, kind, coalesce(loss_factor, 1) as loss_factor,
    0.5 * msq_mw as energy_mwh, smp as price
from ep2_schedules
join units using (unit)
join ep2_prices using (trading_date, period)
where kind = 'interconnector'
    or kind = 'generator' and (trading_date, period) not in (select trading_date, period from collapses)
union all
select trading_date, period, unit, account, kind, coalesce(loss_factor, 1), metered_mwh, smp
from metered_quantities
join units using (unit)
join ep2_prices using (trading_date, period)
anti join collapses using (trading_date, period)
where kind = 'supplier'
union all
select trading_date, period, unit, account, kind, coalesce(loss_factor, 1), metered_mwh, collapse_price
from metered_quantities
join units using (unit)
join collapse_prices using (trading_date, period)
where kind in ('generator', 'supplier') and metered_mwh > 0
