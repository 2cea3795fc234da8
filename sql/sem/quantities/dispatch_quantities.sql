-- rule:    dispatch_quantities, administered dispatch quantities
-- kind:    quantity
-- source:  published; SEM-09-100a, A.14 and A.15
-- formula: DQ = metered generation, in MW; for an interconnector unit, its MSQ; for the residual
--          unit, SIEQ + SIIQ
select trading_date, period, unit,
    case kind
        when 'generator' then 2 * metered_mwh
        when 'interconnector' then msq_mw
        else sieq_mw + siiq_mw
    end as dq_mw
from administered_periods
cross join units
left join metered_quantities using (trading_date, period, unit)
left join ep2_schedules using (trading_date, period, unit)
left join interconnector_flows using (trading_date, period, unit)
where kind <> 'supplier'
