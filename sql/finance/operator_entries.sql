-- rule:    operator_entries, the operator's own share of each run that is invoiced
-- kind:    quantity
-- source:  ours
-- formula: What the run books to each operator: account, less the run before, out of operator:clearing
with shares as (
    select greatest(issued_on, open_from) as booked_on, prefix as reference, account,
        side * sum(if(amounts.entry = runs.entry, amount, -amount)) as amount
    from runs
    join operator_amounts as amounts on amounts.entry in (runs.entry, runs.before)
    cross join terms
    where account <> 'operator:clearing'
    group by booked_on, reference, account, side
), entries as (
    select booked_on, reference, account as book_account, -amount as amount from shares
    union all
    select booked_on, reference, 'operator:clearing', sum(amount) from shares group by all
)
select booked_on, reference, book_account, amount
from entries
where amount <> 0
order by booked_on, reference, book_account
