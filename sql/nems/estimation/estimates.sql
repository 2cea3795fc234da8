-- rule:    estimates, the estimates that stand
-- kind:    quantity
-- source:  ours
-- formula: Each estimate whose actual value has not come, and whose meter, facility or account is in force
-- note:    This rule sees the metering as it came. The rules of a run see it with these estimates laid
--          in. A withdrawal that is given replaces the estimates of the account's meters, and a reading
--          replaces an estimate of the account as a whole.
with given as (
    select trading_date, period, account from withdrawals where weq_mwh is not null
), read as (
    select trading_date, period, account
    from meter_reads
    join (
        select meter, account from meters
        semi join gap_estimates on quantity = 'weq_mwh' and name = account
    ) using (meter)
    where kwh is not null
), standing as (
    select trading_date, period, quantity, name, value, method, source_days
    from gap_estimates
    join meters on quantity = 'kwh' and name = meter
    anti join given using (trading_date, period, account)
    anti join (from meter_reads where kwh is not null) using (trading_date, period, meter)
    union all
    select trading_date, period, quantity, name, value, method, source_days
    from gap_estimates
    join facilities on quantity = 'ieq_mwh' and name = facility
    left join injections using (trading_date, period, facility)
    where ieq_mwh is null
    union all
    select trading_date, period, quantity, name, value, method, source_days
    from gap_estimates
    join accounts on quantity in ('weq_mwh', 'wcq_mwh') and name = account
    anti join read using (trading_date, period, account)
    left join withdrawals using (trading_date, period, account)
    where weq_mwh is null and (quantity = 'weq_mwh' or wcq_mwh is null)
)
select trading_date, period, quantity, name, value, method, source_days, false as in_file
from standing
union all
select trading_date, period, quantity, name, value, method, source_days, true
from filled_readings
join meters on name = meter
semi join (select trading_date, period, meter, kwh as value from meter_reads where quality = 'filled')
    using (trading_date, period, meter, value)
