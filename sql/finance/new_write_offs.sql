-- rule:    new_write_offs, each debt that is written off, and each credit's share of it
-- kind:    quantity
-- source:  ours
-- formula: Each has its invoice's sign
select this_day as written_off_on, invoice, participant, amount
from (
    select invoice, participant, amount from debts_written_off
    union all
    select invoice, participant, share from shares where share > 0
), terms
order by amount > 0, invoice
