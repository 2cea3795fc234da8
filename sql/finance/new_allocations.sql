-- rule:    new_allocations, where each participant's next receipt goes
-- kind:    quantity
-- source:  ours
-- formula: What goes to no debt is a prepayment
with to_debts as (
    select receipt, reference, value_date, participant, invoice, amount, ahead from debts_paid
    union all
    select receipt, reference, value_date, participant, invoice, amount, ahead from allocations_reversed
), left_over as (
    select number, next_receipts.reference, interest_to, next_receipts.participant, null,
        next_receipts.amount - coalesce(sum(to_debts.amount), 0), null
    from next_receipts
    left join to_debts on receipt = number
    group by number, next_receipts.reference, interest_to, next_receipts.participant, next_receipts.amount
)
select this_day as run_on, receipt, reference, value_date, participant, invoice, amount
from (select * from to_debts union all select * from left_over), terms
where amount <> 0
order by receipt, ahead nulls last
