-- rule:    borne_by_creditors, the trading debts that are written off, by due date
-- kind:    quantity
-- source:  ours
-- formula: Their sum, which the credits of that date share
select due_on, -sum(amount) as amount
from debts_written_off
where kind = 'trading'
group by due_on
