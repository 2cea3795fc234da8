-- rule:    write_off_entries, the double entry of a write-off
-- kind:    quantity
-- source:  ours
-- formula: From the receivable to the creditors' payables. What they do not bear goes to operator:bad_debt
with entries as (
    select if(amount < 0, 'receivable', 'payable') as book_account, participant, invoice, amount
    from new_write_offs
    union all
    select 'operator:bad_debt', null, null, -sum(amount) from new_write_offs
)
select greatest(this_day, open_from) as booked_on,
    'write-off of ' || (select min(invoice) from debts_written_off) as reference, entries.*
from entries, terms
where amount <> 0
order by book_account desc, invoice
