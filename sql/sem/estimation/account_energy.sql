-- rule:    account_energy, the energy that estimates are a share of
-- kind:    quantity
-- source:  ours
-- formula: Each account's energy over the day: metered where that is settled, and else 0.5 × MSQ
select trading_date, account, kind = 'supplier' as is_withdrawal,
    sum(case
        when kind = 'supplier'
            or kind = 'generator' and (trading_date, period) in (select trading_date, period from collapses)
        then metered_mwh
        else abs(0.5 * msq_mw)
    end) as mwh
from periods
cross join units
left join metered_quantities using (trading_date, period, unit)
left join ep2_schedules using (trading_date, period, unit)
group by all
