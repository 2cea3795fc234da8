-- rule:    payable_now, what can be paid out for each due date that has passed
-- kind:    quantity
-- source:  reconstructed; scaling down payments after a default is Elexon's published practice
-- formula: What its credits are still owed, less its unpaid debts, if that is positive
-- note:    A payout is never undone. If a receipt is taken back, the difference is carried.
select due_on, sum(outstanding) as amount
from issued_invoices, terms
where kind = 'trading' and due_on < this_day
group by due_on
having sum(outstanding) > 0
