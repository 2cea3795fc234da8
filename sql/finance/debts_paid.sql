-- rule:    debts_paid, the debts to which each participant's next receipt goes
-- kind:    quantity
-- source:  ours
-- formula: To the invoice that it names, then to the others by due date and number
-- note:    If more has been taken back from the participant than it had paid, that is made good first.
with queued as (
    select receipt.number as receipt, reference, interest_to, participant, debt.invoice,
        receipt.amount + least(coalesce(balance, 0), 0) as received, -outstanding as owed,
        sum(-outstanding) over (
            partition by participant
            order by debt.invoice is distinct from receipt.invoice, due_on, debt.invoice
        ) + outstanding as ahead
    from next_receipts as receipt
    join issued_invoices as debt using (participant)
    left join prepayments using (participant)
    where receipt.amount > 0 and outstanding < 0
)
select receipt, reference, interest_to as value_date, participant, invoice,
    least(owed, received - ahead) as amount, ahead
from queued
where ahead < received
