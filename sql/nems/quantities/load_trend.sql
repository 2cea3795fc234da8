-- rule:    load_trend, load beside that of recent days
-- kind:    quantity
-- source:  ours
-- formula: 100 × all WEQ ÷ its mean for the same period over the recent days that were settled
with recent as (
    select period, sum(withdrawn_mwh) as recent_mwh, count(*) as days
    from recent_period_totals
    group by all
)
select trading_date, period,
    round(divide(100 * withdrawn_mwh * days, recent_mwh), 1) as load_percent_of_recent
from period_totals
left join recent using (period)
