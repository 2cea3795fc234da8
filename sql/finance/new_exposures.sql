-- rule:    new_exposures, each participant's level, and any margin call
-- kind:    quantity
-- source:  reconstructed
-- formula: A warning over warn_above of its cover, and a call over call_above, for what brings it to
--          call_to. It is in default if it is still over call_above when the call falls due
-- note:    Cover that ends soon is a warning if the level would be worse without it.
with summed as (
    select *, cents(invoiced - prepaid + uninvoiced + adjustments) as known,
        known > 0 and known > call_above * cents(cover) as is_called
    from exposure_parts, terms
), called as (
    select summed.*, if(is_called, coalesce(last.call_due_on, next_call_due_on), null) as call_due_on
    from summed
    left join last_exposures as last using (participant)
)
select this_day as checked_on, participant, if(days_lacking > 0 and known = 0, null, known) as exposure, cover,
    case
        when call_due_on <= this_day then 'default'
        when is_called then 'call'
        when known > 0 and known > warn_above * cents(cover - ending) then 'warning'
        else 'ok'
    end as level,
    invoiced, prepaid, uninvoiced, adjustments, days_lacking, ending, call_due_on,
    if(is_called, cents(known - call_to * cents(cover)), null) as call_prepayment,
    if(is_called, cents(divide(known, call_to)) - cents(cover), null) as call_support
from called
order by participant
