-- rule:    debts_written_off, what is still unpaid of the debts that an incident names
-- kind:    quantity
-- source:  ours
-- formula: Each is written off whole. Its creditors bear a trading debt, up to what they are still owed
select invoice, kind, participant, due_on, outstanding as amount
from issued_invoices
semi join named_invoices using (invoice)
where outstanding < 0
