-- rule:    shares, each credit's share of an amount for its due date
-- kind:    quantity
-- source:  ours
-- formula: In proportion to what it is still owed, rounded down to the cent. The spare cents go to
--          the largest remainders, and ties by invoice number
with owed as (
    select due_on, invoice, participant, outstanding as owed,
        sum(outstanding) over (partition by due_on) as all_owed, least(amount, all_owed) as shared
    from issued_invoices
    join to_share using (due_on)
    where kind = 'trading' and outstanding > 0
), in_cents as (
    select *, round(shared * 100, 0)::hugeint as pot, round(all_owed * 100, 0)::hugeint as whole,
        pot * round(owed * 100, 0)::hugeint as product
    from owed
), ranked as (
    select *, pot - sum(product // whole) over (partition by due_on) as spare,
        row_number() over (partition by due_on order by product % whole desc, invoice) as place
    from in_cents
)
select due_on, invoice, participant, owed, all_owed, shared,
    cents((product // whole + (place <= spare)::integer)::decimal(30, 0) * 0.01) as share
from ranked
