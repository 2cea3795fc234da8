-- rule:    period_balance, each period's energy, rates and services
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: loss_percent = 100 × (energy sent − energy taken) ÷ energy sent
-- note:    It is the part of the summary of quantities that needs no earlier day, and so is worked out
--          for a whole span at once.
with regulation as (
    select trading_date, period, sum(regulation_mw) as mw from schedules group by all
), reserve as (
    select trading_date, period, sum(reserve_mw) as mw from reserve_schedules group by all
), priced as (
    select trading_date, period, max(mrp) as mrp from reserve_prices group by all
), charging as (
    select trading_date, period, -sum(ieq_mwh) as mwh
    from injections
    join facilities using (facility)
    where kind = 'ESS' and ieq_mwh < 0
    group by all
), totals as (
    select trading_date, period, injected_mwh, withdrawn_mwh,
        injected_mwh + coalesce(mwh, 0) as sent_mwh, withdrawn_mwh + coalesce(mwh, 0) as taken_mwh
    from period_totals
    left join charging using (trading_date, period)
)
select trading_date, period, injected_mwh, withdrawn_mwh, afp.afp, heuc.heuc,
    round(divide(100 * (sent_mwh - taken_mwh), sent_mwh), 2) as loss_percent,
    case when sent_mwh <> 0 or taken_mwh <> 0 then
        round(divide(100 * taken_mwh, greatest(sent_mwh, 0.001)), 1)
    end as withdrawn_percent_of_injected,
    case when mfp > 0 then coalesce(regulation.mw, 0) end as regulation_mw,
    case when mrp > 0 then coalesce(reserve.mw, 0) end as reserve_mw
from totals
join afp using (trading_date, period)
join heuc using (trading_date, period)
join market_prices using (trading_date, period)
left join regulation using (trading_date, period)
left join reserve using (trading_date, period)
left join priced using (trading_date, period)
