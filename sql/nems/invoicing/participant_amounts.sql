-- rule:    participant_amounts, each participant's charges and posted adjustments for the day
-- kind:    quantity
-- source:  ours
-- formula: The sum over its accounts and the day's periods, by subtotal and by whether it is taxable
-- note:    An account that has closed since the day that was corrected stands for its participant.
select trading_date, coalesce(participant, account) as participant, subtotal, taxable,
    sum(amount) as amount
from (
    select trading_date, account, subtotal, taxable, amount
    from charges
    join charge_codes using (charge)
    union all
    select periods.trading_date, account, 'NMEA', true, amount
    from posted_adjustments
    join periods using (period)
)
left join accounts using (account)
where not starts_with(account, 'operator:')
group by all
