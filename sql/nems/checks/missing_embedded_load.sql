-- rule:    missing_embedded_load, each embedded group has one account, and a load in every period
-- kind:    check
-- source:  ours
-- stage:   contracts
with embedded as (
    select embedded_group, count(distinct account) as accounts
    from facilities
    where embedded_group is not null
    group by all
)
select trading_date, period,
    format(
        case when accounts > 1 then 'Embedded group {} is in more than one account'
        else 'The load of embedded group {} is missing' end,
        embedded_group
    ) as problem
from periods
cross join embedded
left join embedded_loads using (trading_date, period, embedded_group)
where wpq_mwh is null or accounts > 1
union all
select trading_date, period, format('Embedded group {} has a load, but no facility', embedded_group)
from embedded_loads
anti join embedded using (embedded_group)
where wpq_mwh is not null
