-- rule:    regulation_weights, each account's claim on the period's regulation payments
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: weight = Σ regulation MW × factor over the account's facilities
-- note:    A facility with no factor takes the mean factor of the others, weighted by their MW.
with providers as (
    select trading_date, period, account, regulation_mw, factor
    from schedules
    join facilities using (facility)
    left join regulation_factors using (facility)
    where regulation_mw > 0
), means as (
    select trading_date, period,
        round(divide(sum(regulation_mw * factor), sum(regulation_mw)), 6) as mean_factor
    from providers
    where factor is not null
    group by all
)
select trading_date, period, account, sum(regulation_mw) as scheduled_mw,
    sum(regulation_mw * coalesce(factor, mean_factor, 1)) as weight,
    min(coalesce(factor, mean_factor, 1)) as least_factor,
    max(coalesce(factor, mean_factor, 1)) as greatest_factor
from providers
left join means using (trading_date, period)
group by trading_date, period, account
