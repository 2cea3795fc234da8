-- rule:    prepayments_used, each prepayment that goes to its participant's debts
-- kind:    quantity
-- source:  ours
-- formula: To its debts by due date and number, until it is used up
with queued as (
    select participant, invoice, due_on, balance, -outstanding as owed,
        sum(-outstanding) over (partition by participant order by due_on, invoice) + outstanding as ahead
    from issued_invoices
    join prepayments using (participant)
    where outstanding < 0 and balance > 0
), used as (
    select participant, invoice, due_on, least(owed, balance - ahead) as amount
    from queued
    where ahead < balance
), both_sides as (
    select participant, invoice, due_on, amount from used
    union all
    select participant, null, null, -sum(amount) from used group by participant
)
select this_day as run_on, 'prepayment' as reference, participant, invoice, amount
from both_sides, terms
order by participant, due_on nulls first, invoice
