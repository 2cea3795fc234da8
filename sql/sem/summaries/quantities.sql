-- rule:    quantities, what the suite quantities.json sees
-- kind:    summary
-- source:  ours
-- stage:   books
-- note:    The percentage is blank in a collapse, and where a workspace holds only one side.
with totals as (
    select trading_date, period,
        sum(energy_mwh) filter (kind <> 'supplier') as scheduled_mwh,
        sum(energy_mwh) filter (kind = 'supplier') as demand_mwh
    from unit_energy
    anti join collapses using (trading_date, period)
    group by all
)
select trading_date, period, scheduled_mwh, demand_mwh,
    round(divide(100 * demand_mwh, scheduled_mwh), 1) as demand_percent_of_scheduled
from periods
left join totals using (trading_date, period)
