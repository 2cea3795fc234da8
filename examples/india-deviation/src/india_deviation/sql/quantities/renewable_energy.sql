-- rule:    renewable_energy, what a wind or solar seller is paid for
-- kind:    quantity
-- source:  observed
-- formula: Bands end at 10% and 15% of capacity for solar, and at 15% and 20% for wind. Over-injection
--          earns 100, 90 and 0%. Under-injection costs 100, 110 and 200%. With no capacity it is all at
--          100%, but infirm power, which has no schedule and no PPA either, earns nothing
with limits as (
    select trading_date, period, account, deviation_mwh, capacity_mwh, scheduled_mwh, ppa_rate,
        capacity_mwh * if(kind = 'solar', 0.10, 0.15) as first_limit_mwh,
        capacity_mwh * if(kind = 'solar', 0.15, 0.20) as second_limit_mwh
    from deviations
    where kind in ('solar', 'wind')
), bands as (
    select trading_date, period, account, deviation_mwh, capacity_mwh, scheduled_mwh, ppa_rate,
        least(abs(deviation_mwh), first_limit_mwh) as first_mwh,
        greatest(least(abs(deviation_mwh), second_limit_mwh) - first_limit_mwh, 0) as second_mwh,
        greatest(abs(deviation_mwh) - second_limit_mwh, 0) as third_mwh
    from limits
)
select trading_date, period, account, case
    when capacity_mwh = 0 and scheduled_mwh = 0 and coalesce(ppa_rate, 0) = 0 then least(deviation_mwh, 0)
    when capacity_mwh = 0 then deviation_mwh
    when deviation_mwh > 0 then first_mwh + 0.9 * second_mwh
    else -(first_mwh + 1.1 * second_mwh + 2 * third_mwh)
end as paid_mwh
from bands
