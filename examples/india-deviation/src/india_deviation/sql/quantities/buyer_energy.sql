-- rule:    buyer_energy, what a buyer is paid for
-- kind:    quantity
-- source:  observed
-- formula: Bands end at 62.5 and 87.5 MWh for a super-rich state, and at 50 and 75 for a rich one. A buyer
--          of up to 100 MWh has two, the first ending at the lesser of 20% and 10 MWh. A larger one's end at
--          the lesser of 10% and 25 MWh, and of 15% and 50 MWh. Each band is rounded to 4 decimals, and has a
--          percentage that follows the frequency
with limits as (
    select trading_date, period, account, deviation_mwh, frequency_hz,
        case
            when kind = 'super_rich_state' then 62.5
            when kind = 'rich_state' then 50
            when abs(scheduled_mwh) <= 100 then least(0.2 * abs(scheduled_mwh), 10)
            else least(0.1 * abs(scheduled_mwh), 25)
        end as first_limit_mwh,
        case
            when kind = 'super_rich_state' then 87.5
            when kind = 'rich_state' then 75
            when abs(scheduled_mwh) <= 100 then abs(deviation_mwh)
            else least(0.15 * abs(scheduled_mwh), 50)
        end as second_limit_mwh
    from deviations
    where kind in ('buyer', 'rich_state', 'super_rich_state')
), bands as (
    select trading_date, period, account,
        round(least(abs(deviation_mwh), first_limit_mwh), 4) as first_mwh,
        round(greatest(least(abs(deviation_mwh), second_limit_mwh) - first_limit_mwh, 0), 4) as second_mwh,
        round(greatest(abs(deviation_mwh) - second_limit_mwh, 0), 4) as third_mwh,
        case
            when deviation_mwh > 0 then case
                when frequency_hz <= 50.05 then -least(100 + 500 * (50 - frequency_hz), 150)
                when frequency_hz < 50.10 then -50
                else 0
            end
            when frequency_hz <= 50 then least(90 + 100 * (50 - frequency_hz), 100)
            when frequency_hz <= 50.05 then 90 - 800 * (frequency_hz - 50)
            when frequency_hz < 50.10 then 0
            else -10
        end as first_percent,
        case
            when deviation_mwh > 0 then case
                when frequency_hz < 50 then -150
                when frequency_hz <= 50.05 then -100
                when frequency_hz < 50.10 then -75
                else 0
            end
            when frequency_hz <= 50 then 80
            when frequency_hz <= 50.05 then 50
            when frequency_hz < 50.10 then 0
            else -10
        end as second_percent,
        case
            when deviation_mwh > 0 then case
                when frequency_hz < 50 then -200
                when frequency_hz < 50.10 then -100
                else -50
            end
            when frequency_hz < 50.10 then 0
            else -10
        end as third_percent
    from limits
)
select trading_date, period, account,
    0.01 * (first_mwh * first_percent + second_mwh * second_percent + third_mwh * third_percent) as paid_mwh
from bands
