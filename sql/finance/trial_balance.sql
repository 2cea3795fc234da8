-- rule:    trial_balance, each account of the books over a month
-- kind:    quantity
-- source:  ours
-- formula: closing = opening + debits - credits. A debit balance is positive
select book_account, participant,
    coalesce(sum(amount) filter (where booked_on < open_from), 0) as opening,
    coalesce(sum(amount) filter (where amount > 0 and booked_on >= open_from), 0) as debits,
    coalesce(sum(-amount) filter (where amount < 0 and booked_on >= open_from), 0) as credits,
    sum(amount) as closing
from book_entries, terms
where booked_on <= this_day
group by book_account, participant
order by book_account, participant
