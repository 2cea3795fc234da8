-- rule:    implausible_injection, no corrected injection is far beyond its facility's capacity or history
-- kind:    check
-- source:  ours
-- stage:   corrections
-- note:    Far beyond is 1.5 times what its capacity gives in a half-hour. It is also 10 times the most
--          that it was settled for on that day or in the week before, or 1 MWh if that is more. A
--          facility with a known capacity may start up, so for it that is 200 times. The first actual
--          value after an estimate is no correction, so it is held only to the capacity.

with history as (
    select trading_date, facility, max(abs(ieq_mwh)) as most_mwh
    from (
        select days.trading_date, facility, ieq_mwh
        from (select distinct trading_date from periods) as days
        join recent_settled_injections as earlier on days.trading_date - earlier.trading_date between 1 and 7
        union all select trading_date, facility, ieq_mwh from last_settled_injections
    )
    group by all
), estimated as (
    select trading_date, period, facility, true as was_estimated
    from last_settled_injections
    semi join (
        select trading_date, period, name as facility, value as ieq_mwh from gap_estimates where quantity = 'ieq_mwh'
    ) using (trading_date, period, facility, ieq_mwh)
), corrected as (
    select trading_date, period, facility, abs(ieq_mwh) as mwh, capacity_mw, greatest(most_mwh, 1) as usual_mwh,
        was_estimated
    from injections
    anti join last_settled_injections using (trading_date, period, facility, ieq_mwh)
    join facilities using (facility)
    left join history using (trading_date, facility)
    left join estimated using (trading_date, period, facility)
)
select trading_date, period,
    format('The injection of facility {} is far beyond its capacity', facility) as problem
from corrected
where mwh > 0.75 * capacity_mw
union all
select trading_date, period, format('The injection of facility {} is far beyond its history', facility)
from corrected
where mwh > usual_mwh * case when capacity_mw is null then 10 else 200 end
    and (mwh > 0.75 * capacity_mw) is not true and was_estimated is null
