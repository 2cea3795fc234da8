-- rule:    seller_energy, what a general seller is paid for
-- kind:    quantity
-- source:  observed
-- formula: The first band ends at the lesser of 10% of the schedule and 25 MWh. Each band is rounded to
--          4 decimals, and has a percentage that follows the frequency. A deviation of more than the whole
--          schedule, in its direction, is all in the first band. With no schedule, drawal costs 100%
with limits as (
    select trading_date, period, account, deviation_mwh, scheduled_mwh, frequency_hz,
        case
            when deviation_mwh * scheduled_mwh >= 0 and abs(deviation_mwh) > abs(scheduled_mwh)
                then abs(deviation_mwh)
            else least(0.1 * abs(scheduled_mwh), 25)
        end as first_limit_mwh
    from deviations
    where kind = 'seller'
), bands as (
    select trading_date, period, account, deviation_mwh, scheduled_mwh,
        round(least(abs(deviation_mwh), first_limit_mwh), 4) as first_mwh,
        round(greatest(abs(deviation_mwh) - first_limit_mwh, 0), 4) as second_mwh,
        case
            when deviation_mwh > 0 then case
                when frequency_hz <= 49.90 then 115
                when frequency_hz < 49.97 then 100 + 215 * (49.97 - frequency_hz)
                when frequency_hz <= 50.03 then 100
                when frequency_hz <= 50.05 then 100 - 2500 * (frequency_hz - 50.03)
                when frequency_hz < 50.10 then 0
                else -10
            end
            when frequency_hz <= 49.90 then -150
            when frequency_hz < 49.97 then -100 - 715 * (49.97 - frequency_hz)
            when frequency_hz <= 50.03 then -100
            when frequency_hz <= 50.05 then -100 + 750 * (frequency_hz - 50.03)
            else -85
        end as first_percent,
        case
            when deviation_mwh > 0 then if(frequency_hz < 50.10, 0, -10)
            when frequency_hz >= 50 then -100
            when frequency_hz >= 49.90 then -150
            else -200
        end as second_percent
    from limits
)
select trading_date, period, account, case
    when scheduled_mwh = 0 and deviation_mwh < 0 then deviation_mwh
    else 0.01 * (first_mwh * first_percent + second_mwh * second_percent)
end as paid_mwh
from bands
