-- rule:    invoice_entries, the double entry of each new invoice
-- kind:    quantity
-- source:  ours
-- formula: Its total to the receivable or payable, against its tax and operator:clearing, or for
--          interest operator:interest
-- note:    In a participant's own books, each entry is the other way round.
with seen as (
    select invoice, kind, participant, greatest(issued_on, open_from) as booked_on,
        side * total as total, side * net_amount as net_amount, side * tax as tax
    from new_invoices, terms
), entries as (
    select booked_on, invoice as reference, 1 as place,
        if(total < 0, 'receivable', 'payable') as book_account, participant, invoice, -total as amount
    from seen
    union all
    select booked_on, invoice, 2, if(kind = 'interest', 'operator:interest', 'operator:clearing'),
        null, null, net_amount
    from seen
    union all
    select booked_on, invoice, 3, if(tax < 0, 'output_tax', 'input_tax'), null, null, tax
    from seen
)
select booked_on, reference, book_account, participant, invoice, amount
from entries
where amount <> 0
order by booked_on, reference, place
