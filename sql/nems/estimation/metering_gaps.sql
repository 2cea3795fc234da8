-- rule:    metering_gaps, the metering that a day needs and lacks
-- kind:    quantity
-- source:  ours
-- formula: Each missing reading, injection and withdrawal of the meters, facilities and accounts in force
-- note:    A blank WCQ is its WEQ. So it is a gap only where WEQ is one too, and the account has given a
--          WCQ on that day or in the week before. A generator needs withdrawals if it was last known to
--          withdraw.
with days as (
    select distinct trading_date from periods
), week as (
    select days.trading_date, account, earlier.trading_date as earlier_day, sum(weq_mwh) as mwh,
        bool_or(is_settled) as is_settled
    from days
    join (
        select trading_date, account, weq_mwh, false as is_settled from nearby_withdrawals
        union all select trading_date, account, weq_mwh, true from recent_settled_withdrawals
    ) as earlier on days.trading_date - earlier.trading_date between 1 and 7
    where weq_mwh is not null
    group by all
), still_withdrawing as (
    select trading_date, account
    from week
    qualify mwh > 0
        and earlier_day = max(earlier_day) over (partition by trading_date, account)
        and earlier_day >= coalesce(max(earlier_day) filter (is_settled) over (partition by trading_date), earlier_day)
), withdrawing as (
    select trading_date, account from days cross join accounts where role in ('retailer', 'mssl')
    union select trading_date, account from days cross join (select distinct account from meters)
    union select trading_date, account from withdrawals
    union select trading_date, account from still_withdrawing
), lacking_weq as (
    select trading_date, period, account
    from periods
    join withdrawing using (trading_date)
    semi join accounts using (account)
    anti join weq using (trading_date, period, account)
    anti join unread_meters using (trading_date, account)
), giving_wcq as (
    select days.trading_date, account
    from days
    join nearby_withdrawals as given on days.trading_date - given.trading_date between 0 and 7
    where wcq_mwh is not null
)
select trading_date, period, 'kwh' as quantity, meter as name, false as follows_dispatch
from unread_meters
join periods using (trading_date)
where (unread_periods >> period) & 1 = 1
union all
select trading_date, period, 'ieq_mwh', facility, kind in ('GRF', 'ESS')
from periods
cross join facilities
left join injections using (trading_date, period, facility)
where ieq_mwh is null
union all
select trading_date, period, 'weq_mwh', account, false
from lacking_weq
union all
select trading_date, period, 'wcq_mwh', account, false
from lacking_weq
semi join giving_wcq using (trading_date, account)
left join withdrawals using (trading_date, period, account)
where wcq_mwh is null
