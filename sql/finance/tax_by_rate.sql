-- rule:    tax_by_rate, the tax on the invoices that were booked in a month
-- kind:    quantity
-- source:  ours
-- formula: By rate, and by whether the invoice's tax is collected or paid
-- note:    This is not tax advice, or a tax return.
with booked as (
    select distinct reference as invoice, book_account, if(book_account = 'output_tax', -side, side) as sign
    from book_entries, terms
    where book_account in ('output_tax', 'input_tax') and booked_on between open_from and this_day
)
select book_account, tax_rate, sum(sign * taxable_amount) as taxable_amount, sum(sign * tax) as tax
from invoice_taxes
join booked using (invoice)
group by book_account, tax_rate
order by book_account, tax_rate
