-- rule:    aged_debt, what each participant owes on a day, by how long it is overdue
-- kind:    quantity
-- source:  ours
-- formula: Each invoice's receivable, by the days since its due date
with owed as (
    select book_entries.participant, this_day - due_on as days, amount
    from book_entries
    join invoice_register using (invoice)
    cross join terms
    where book_account = 'receivable' and booked_on <= this_day
)
select participant,
    sum(if(days <= 0, amount, 0)) as not_due,
    sum(if(days between 1 and 30, amount, 0)) as days_1_to_30,
    sum(if(days between 31 and 60, amount, 0)) as days_31_to_60,
    sum(if(days between 61 and 90, amount, 0)) as days_61_to_90,
    sum(if(days > 90, amount, 0)) as over_90_days,
    sum(amount) as total
from owed
group by participant
having sum(amount) <> 0
order by participant
