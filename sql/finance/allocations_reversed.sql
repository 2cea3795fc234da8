-- rule:    allocations_reversed, what each participant's next receipt takes back, if it is negative
-- kind:    quantity
-- source:  ours
-- formula: Its prepayment, and then its allocations, the latest first
-- note:    A correction begins with the allocations of the payment that it corrects.
with held as (
    select participant, reference, value_date, invoice, sum(amount) as amount,
        max(number) filter (where amount > 0) as latest
    from allocations
    where invoice is not null
    group by participant, reference, value_date, invoice
    union all
    select participant, null, null, null, balance, null from prepayments
), queued as (
    select receipt.number as receipt, held.*, -receipt.amount as wanted,
        sum(held.amount) over (
            partition by participant
            order by kind = 'correction' and held.reference is not distinct from receipt.reference desc,
                latest desc nulls first
        ) - held.amount as ahead
    from next_receipts as receipt
    join held using (participant)
    where receipt.amount < 0 and held.amount > 0
)
select receipt, reference, value_date, participant, invoice, -least(amount, wanted - ahead) as amount, ahead
from queued
where ahead < wanted and invoice is not null
