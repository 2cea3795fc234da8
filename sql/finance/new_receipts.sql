-- rule:    new_receipts, what a payment run has to take up, in order
-- kind:    quantity
-- source:  ours
-- formula: Corrections first. Then payments and earlier runs' set-offs, by value date and reference
-- note:    A payment whose figures have changed, or whose file was withdrawn, is taken back by a
--          correction, and then taken up as it now is. So is one whose participant has become known.
with wanted as (
    select reference, value_date, participant, amount, invoice, instrument,
        participant in (select participant from known_participants) as matched
    from payments
), latest as (
    select number, kind, reference, value_date, participant, amount, invoice, instrument, matched
    from receipts
    where kind <> 'set-off'
    qualify number = max(number) over (partition by reference)
), standing as (
    select reference, value_date, participant, amount, invoice, instrument, matched
    from latest
    where kind = 'payment'
), first_paid as (
    select latest.reference, min(allocations.value_date) as first_paid_on
    from latest
    join allocations on receipt = latest.number
    group by all
), found as (
    select 'correction' as kind, reference, value_date, participant, -amount as amount, invoice,
        instrument, matched, least(value_date, first_paid_on) as interest_to
    from (select * from standing except select * from wanted)
    left join first_paid using (reference)
    union all
    select 'payment', reference, value_date, participant, amount, invoice, instrument, matched, value_date
    from (select * from wanted except select * from standing), terms
    where value_date <= this_day
    union all
    select 'set-off', 'set-off ' || number, paid_on, participant, withheld, null, null, true, paid_on
    from payouts
    where withheld > 0
        and 'set-off ' || number not in (select reference from receipts where kind = 'set-off')
)
select this_day as run_on, found.*
from found, terms
order by kind <> 'correction', kind = 'correction' and amount < 0, value_date, reference
