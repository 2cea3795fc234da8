-- rule:    new_payouts, each share that is paid out, and what is withheld of it
-- kind:    quantity
-- source:  ours
-- formula: A participant's shares are withheld, by due date and number, up to its overdue debts
-- note:    Interest that is given back is withheld whole, and so goes to the participant's debts.
with overdue as (
    select participant, -sum(outstanding) as debts
    from issued_invoices, terms
    where outstanding < 0 and due_on < this_day
    group by participant
), paid as (
    select due_on, invoice, participant, share, owed, all_owed, shared,
        least(
            share,
            greatest(
                coalesce(debts, 0) + share - sum(share) over (partition by participant order by due_on, invoice),
                0
            )
        ) as withheld
    from shares
    left join overdue using (participant)
    where share > 0
    union all
    select due_on, invoice, participant, outstanding, outstanding, outstanding, outstanding, outstanding
    from issued_invoices
    where kind = 'interest' and outstanding > 0
)
select this_day as paid_on, invoice, participant, share - withheld as amount, withheld, owed, all_owed, shared
from paid, terms
order by due_on, invoice
