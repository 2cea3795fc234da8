-- rule:    actual_values, the values that an estimate may be made from
-- kind:    quantity
-- source:  ours
-- formula: Each reading, injection and withdrawal of the days nearby that is not itself an estimate
select trading_date, period, 'kwh' as quantity, meter as name, kwh as value
from nearby_meter_reads
where kwh is not null
    and regexp_matches(quality, '(?i)^([es]\d*|est|sub|estim.*|subst.*|filled)$') is not true
union all
select trading_date, period, 'ieq_mwh' as quantity, facility as name, ieq_mwh as value
from nearby_injections
where ieq_mwh is not null
union all
select trading_date, period, 'weq_mwh' as quantity, account as name, weq_mwh as value
from nearby_withdrawals
where weq_mwh is not null
union all
select trading_date, period, 'wcq_mwh' as quantity, account as name, coalesce(wcq_mwh, weq_mwh) as value
from nearby_withdrawals
where coalesce(wcq_mwh, weq_mwh) is not null
