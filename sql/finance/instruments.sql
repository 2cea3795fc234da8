-- rule:    instruments, what is left of each instrument in force
-- kind:    quantity
-- source:  ours
-- formula: Its amount, less the payments that were drawn from it, and never below nothing or above its amount
-- note:    One that is renewed with no gap does not end.
with drawn as (
    select instrument, participant, greatest(sum(amount), 0) as drawn
    from payments, terms
    where value_date <= this_day
    group by instrument, participant
)
select instrument, participant, kind, greatest(amount - coalesce(drawn, 0), 0) as remaining,
    instrument not in (select instrument from lasting_support) as ends_soon
from support_in_force
left join drawn using (instrument, participant)
order by participant, instrument
