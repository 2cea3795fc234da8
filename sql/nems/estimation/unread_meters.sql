-- rule:    unread_meters, the meters that lack a reading which is needed
-- kind:    quantity
-- source:  ours
-- formula: A meter needs a reading in each period in which its account's withdrawal is not given
-- note:    There may be millions of meters, so a meter's periods are the bits of one number. An account
--          that gives its withdrawals directly, and has no readings that day, is estimated as a whole.
with direct as (
    select days.trading_date, account
    from (select distinct trading_date from periods) as days
    join nearby_withdrawals as given on days.trading_date - given.trading_date between 0 and 7
    where weq_mwh is not null
    except
    select trading_date, account from metered_weq
), needed as (
    select trading_date, account, bit_or(1::bigint << period) as needed_periods
    from periods
    cross join (select account, count(*) as held from meters group by all)
    left join metered_weq using (trading_date, period, account)
    left join withdrawals using (trading_date, period, account)
    anti join direct using (trading_date, account)
    where coalesce(readings, 0) < held and withdrawals.weq_mwh is null
    group by all
), read as (
    select trading_date, meter, bit_or(1::bigint << period) as read_periods
    from meter_reads
    semi join needed using (trading_date)
    where kwh is not null
    group by all
)
select trading_date, meter, account, needed_periods & ~coalesce(read_periods, 0) as unread_periods
from meters
join needed using (account)
left join read using (trading_date, meter)
where unread_periods <> 0
