-- rule:    unknown_meter, every meter that is read is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
-- note:    There may be millions, so only the first hundred are named.
with unknown as (
    select distinct meter
    from meter_reads
    anti join meters using (meter)
    where kwh is not null
    order by meter limit 100
)
select trading_date, period,
    format('Meter {} is not in meters, but has readings', meter) as problem
from meter_reads
join unknown using (meter)
where kwh is not null
