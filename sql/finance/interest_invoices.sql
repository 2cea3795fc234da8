-- rule:    interest_invoices, one invoice for each participant's interest in a run
-- kind:    quantity
-- source:  ours
-- formula: The sum of its interest, due on the next business day. It bears no tax
with charged as (
    select participant, -sum(amount) as total, row_number() over (order by participant)::varchar as place
    from new_interest
    group by participant
    having sum(amount) <> 0
)
select prefix || '-' || lpad(place, greatest(3, length(place))::integer, '0') as invoice,
    'interest' as kind, participant, this_day as issued_on, interest_due_on as due_on,
    total as net_amount, 0.00 as tax, total
from charged, terms
order by participant
