-- rule:    load_trend, load beside that of recent days
-- kind:    quantity
-- source:  ours
-- formula: 100 × all WEQ ÷ its mean for the same period over the recent days that were settled
with recent as (
    select periods.trading_date, period, sum(withdrawn_mwh) as recent_mwh, count(*) as days
    from periods
    join recent_period_totals as earlier using (period)
    where periods.trading_date - earlier.trading_date between 1 and 7
    group by all
)
select trading_date, period,
    round(divide(100 * withdrawn_mwh * days, recent_mwh), 1) as load_percent_of_recent
from period_totals
left join recent using (trading_date, period)
