-- rule:    deviations, each entity's deviation and its rate
-- kind:    quantity
-- source:  observed
-- formula: Deviation = actual − schedule − SRAS. The rate, in rupees per MWh, is the PPA rate or else
--          the day-ahead price for wind and solar, a seller's own rate, or the normal rate
-- note:    The files give a rate that does not exist as zero.
select trading_date, period, account, kind, frequency_hz, capacity_mwh, ppa_rate,
    schedule_mwh + sras_mwh as scheduled_mwh,
    actual_mwh - schedule_mwh - sras_mwh as deviation_mwh,
    nullif(case
        when kind in ('solar', 'wind') then coalesce(nullif(ppa_rate, 0), 10 * day_ahead_price)
        when kind in ('seller', 'flat_seller')
            then 10 * coalesce(nullif(variable_charge, 0), nullif(hybrid_rate, 0), reference_rate)
        else 10 * normal_rate
    end, 0) as rate
from blocks
left join entities using (account)
