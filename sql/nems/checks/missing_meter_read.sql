-- rule:    missing_meter_read, every meter has a reading in every period
-- kind:    check
-- source:  ours
-- stage:   inputs
-- note:    Readings are not needed where the account's withdrawal is given directly. There may be
--          millions of meters, so they are counted first, and only a hundred are named.
with short as (
    select trading_date, period, account
    from periods
    cross join (select account, count(*) as held from meters group by all)
    left join metered_weq using (trading_date, period, account)
    left join withdrawals using (trading_date, period, account)
    where coalesce(readings, 0) < held and withdrawals.weq_mwh is null
), suspects as (
    select meter, account, needed
    from meters
    join (select account, count(*) as needed from short group by all) using (account)
), counted as (
    select meter, count(*) as readings
    from meter_reads
    join suspects using (meter)
    semi join short using (trading_date, period, account)
    where kwh is not null
    group by all
), lacking as (
    select meter, account
    from suspects
    left join counted using (meter)
    where coalesce(readings, 0) < needed
    order by meter limit 100
)
select trading_date, period, format('The reading of meter {} is missing', meter) as problem
from lacking
join short using (account)
anti join (
    select trading_date, period, meter from meter_reads join lacking using (meter) where kwh is not null
) using (trading_date, period, meter)
