-- rule:    missing_meter_read, every meter has a reading in every period
-- kind:    check
-- source:  ours
-- stage:   inputs
-- note:    Readings are not needed where the account's withdrawal is given directly. There may be
--          millions of meters, so they are counted first, and only a hundred a day are named.
with short as (
    select trading_date, period, account
    from periods
    cross join (select account, count(*) as held from meters group by all)
    left join metered_weq using (trading_date, period, account)
    left join withdrawals using (trading_date, period, account)
    where coalesce(readings, 0) < held and withdrawals.weq_mwh is null
), suspects as (
    select trading_date, meter, account, needed
    from meters
    join (select trading_date, account, count(*) as needed from short group by all) using (account)
), counted as (
    select trading_date, meter, count(*) as readings
    from meter_reads
    join suspects using (trading_date, meter)
    semi join short using (trading_date, period, account)
    where kwh is not null
    group by all
), lacking as (
    select trading_date, unnest(min(meter, 100)) as meter
    from suspects
    left join counted using (trading_date, meter)
    where coalesce(readings, 0) < needed
    group by trading_date
)
select trading_date, period, format('The reading of meter {} is missing', meter) as problem
from lacking
join meters using (meter)
join short using (trading_date, account)
anti join (
    select trading_date, period, meter from meter_reads
    join lacking using (trading_date, meter)
    where kwh is not null
) using (trading_date, period, meter)
