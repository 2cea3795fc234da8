-- rule:    prepayments, what each participant has paid that has gone to no debt
-- kind:    quantity
-- source:  ours
-- formula: The sum of its allocations to no invoice
select participant, sum(amount) as balance
from allocations
where invoice is null
group by participant
