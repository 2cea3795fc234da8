-- rule:    exposure_parts, what each participant would owe if it stopped now, and its cover
-- kind:    quantity
-- source:  ours
-- formula: exposure = unpaid debts - unpaid credits - prepayments + days not yet invoiced, with tax
--          + adjustments not yet posted
-- note:    Money that has come, or has been withheld, counts before a payment run takes it up. A
--          participant's own workspace is told of no payments, and takes an invoice as paid once it is past due.
with parts as (
    select participant, -outstanding as invoiced from issued_invoices, terms where side = 1 or due_on >= this_day
    union all by name
    select participant, balance as prepaid from prepayments
    union all by name
    select participant, amount as prepaid from new_receipts where matched
    union all by name
    select participant, -(net_amount + tax) as uninvoiced, incomplete::integer as days_lacking
    from day_amounts
    union all by name
    select participant, -amount as adjustments from unposted_amounts
    union all by name
    select participant, remaining as cover, if(ends_soon, remaining, 0) as ending from instruments
)
select participant, coalesce(sum(invoiced), 0) as invoiced, coalesce(sum(prepaid), 0) as prepaid,
    coalesce(sum(uninvoiced), 0) as uninvoiced, coalesce(sum(adjustments), 0) as adjustments,
    coalesce(sum(days_lacking), 0)::bigint as days_lacking,
    coalesce(sum(cover), 0) as cover, coalesce(sum(ending), 0) as ending
from (select distinct participant from known_participants)
left join parts using (participant)
group by participant
