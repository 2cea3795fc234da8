-- rule:    new_interest, the interest on each amount that was allocated late
-- kind:    quantity
-- source:  ours
-- formula: amount × interest_rate × days from the due date to the value date ÷ 365, to the cent
-- note:    Interest bears none. An allocation that is taken back takes its interest back.
select run_on, late.participant, invoice, reference, amount as allocated,
    value_date - due_on as days_late, interest_rate,
    cents(divide(late.amount * interest_rate * (value_date - due_on), 365)) as amount
from run_allocations as late
join invoice_register using (invoice)
cross join terms
where kind = 'trading' and value_date > due_on and interest_rate > 0
order by late.number
