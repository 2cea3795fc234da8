-- rule:    runway_shares, each large unit's share of the cost of reserve
-- kind:    quantity
-- source:  reconstructed
-- role:    operator
-- formula: share = Σ (slice width ÷ span) × (spf ÷ Σ spf of the units that reach the slice)
-- note:    The span from 5 MWh to the largest GRF's IEQ is cut into slices at each GRF's IEQ. Units
--          of 205 and 105 MWh with spf 1 and 3 have shares of 0.625 and 0.375.
with units as (
    select trading_date, period, facility, account, ieq_mwh, coalesce(spf, 1) as spf
    from injections
    join facilities using (facility)
    where kind = 'GRF' and ieq_mwh > 5
), sizes as (
    select trading_date, period, ieq_mwh as top, sum(spf) as spf
    from units
    group by all
), slices as (
    select trading_date, period, top,
        top - lag(top, 1, 5) over (partition by trading_date, period order by top) as width,
        max(top) over (partition by trading_date, period) - 5 as span,
        sum(spf) over (partition by trading_date, period order by top desc) as spf_reaching
    from sizes
), climbed as (
    select trading_date, period, top as ieq_mwh,
        sum(divide(width, span * spf_reaching))
            over (partition by trading_date, period order by top) as share_per_spf
    from slices
)
select trading_date, period, facility, account, round(spf * share_per_spf, 24) as share
from units
join climbed using (trading_date, period, ieq_mwh)
