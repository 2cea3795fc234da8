-- rule:    unknown_facility, every facility that is used is registered
-- kind:    check
-- source:  ours
-- stage:   inputs
select trading_date, period,
    format('Facility {} is not in facilities, but has {}', facility, what) as problem
from (
    select trading_date, period, facility, 'injections' as what
    from injections where ieq_mwh is not null
    union all
    select trading_date, period, facility, 'regulation' from schedules where regulation_mw > 0
    union all
    select trading_date, period, facility, 'reserve' from reserve_schedules where reserve_mw > 0
)
anti join facilities using (facility)
