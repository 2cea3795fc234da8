-- rule:    deviations, each entity's deviation and its rate
-- kind:    quantity
-- source:  observed
-- formula: Deviation = actual − schedule − SRAS. The rate, in rupees per MWh, is the PPA rate or else
--          the day-ahead price for wind and solar, a seller's own rate, or the normal rate
-- note:    The files give a rate that does not exist as zero.
select trading_date, period, account, kind, frequency_hz, capacity_mwh, ppa_rate,
    schedule_mwh + sras_mwh as scheduled_mwh,
    actual_mwh - schedule_mwh - sras_mwh as deviation_mwh,
    case
        when kind in ('solar', 'wind') then case
            when ppa_rate > 0 then ppa_rate
            when day_ahead_price > 0 then 10 * day_ahead_price
        end
        when kind in ('seller', 'flat_seller') then case
            when variable_charge > 0 then 10 * variable_charge
            when hybrid_rate > 0 then 10 * hybrid_rate
            when reference_rate > 0 then 10 * reference_rate
        end
        when normal_rate > 0 then 10 * normal_rate
    end as rate
from blocks
left join entities using (account)
