-- rule:    trading_invoices, the invoices that some settlement runs issue
-- kind:    quantity
-- source:  ours
-- formula: total = net amount + tax, less those of the run before, if that was invoiced
-- note:    A difference of nothing has no invoice. An invoice that came with its statements keeps
--          the number that it was printed with.
with differences as (
    select runs.entry, participant,
        sum(if(amounts.entry = runs.entry, net_amount, -net_amount)) as net_amount,
        sum(if(amounts.entry = runs.entry, tax, -tax)) as tax
    from runs
    join run_amounts as amounts on amounts.entry in (runs.entry, runs.before)
    group by all
), numbered as (
    select *, row_number() over (partition by entry order by participant)::varchar as place
    from differences
    join runs using (entry)
    where printed or net_amount <> 0 or tax <> 0
)
select prefix || '-' || lpad(place, greatest(3, length(place))::integer, '0') as invoice,
    'trading' as kind, participant, trading_date, entry as run_entry, issued_on, due_on,
    net_amount, tax, net_amount + tax as total
from numbered
order by entry, participant
