-- rule:    left_out, the blocks that cannot be settled
-- kind:    quantity
-- source:  ours
-- formula: No one's charge rests on another's, so an entity that lacks something holds no one else
select trading_date, period, account, cause
from (
    select trading_date, period, account, case
        when kind is null then 'The entity has no kind'
        when deviation_mwh is null or frequency_hz is null
            or kind in ('solar', 'wind') and capacity_mwh is null then 'The entity has a blank figure'
        when rate is null and deviation_mwh <> 0 then 'The entity has no rate'
    end as cause
    from deviations
)
where cause is not null
union all
select trading_date, period, account, 'The entity has no data' as cause
from periods
cross join entities
anti join blocks using (trading_date, period, account)
