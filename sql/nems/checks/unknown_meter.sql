-- rule:    unknown_meter, every meter that is read is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
-- note:    There may be millions, so only the first hundred of a day are named.
with unknown as (
    select trading_date, unnest(min(meter, 100)) as meter
    from (select distinct trading_date, meter from meter_reads anti join meters using (meter) where kwh is not null)
    group by trading_date
)
select trading_date, period,
    format('Meter {} is not in meters, but has readings', meter) as problem
from meter_reads
join unknown using (trading_date, meter)
where kwh is not null
