-- rule:    issued_invoices, each invoice with what is outstanding
-- kind:    quantity
-- source:  ours
-- formula: outstanding = total + allocations - payouts, with what was withheld - write-offs
with settled as (
    select invoice, amount from allocations
    union all
    select invoice, -(amount + withheld) from payouts
    union all
    select invoice, -amount from write_offs
)
select invoice, kind, participant, trading_date, issued_on, due_on, total,
    cents(total + coalesce(sum(amount), 0)) as outstanding
from invoice_register
left join settled using (invoice)
group by invoice, kind, participant, trading_date, issued_on, due_on, total
order by issued_on, invoice
