-- rule:    unknown_meter, every meter that is read is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period,
    format('Meter {} is not in meters, but has readings', meter) as problem
from meter_reads
anti join meters using (meter)
where kwh is not null
