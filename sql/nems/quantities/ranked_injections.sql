-- rule:    ranked_injections, an embedded group's injections in order of size
-- kind:    quantity
-- source:  published; Market Rules Chapter 7, sections 4.4.7.2 and 4.4.7.3
-- formula: S(z) = the IEQ ranked at z, with S(z) ≤ S(z + 1); T(z) = S(z) ÷ Σ S(i)
-- note:    Only facilities with positive IEQ are ranked. T(z) is kept as its two parts, so that a
--          rule can multiply before it divides.
select trading_date, period, embedded_group, account, facility, ieq_mwh as s_mwh,
    row_number() over (partition by trading_date, period, embedded_group order by ieq_mwh, facility) as z,
    sum(ieq_mwh) over (partition by trading_date, period, embedded_group) as all_s_mwh
from injections
join facilities using (facility)
where embedded_group is not null and ieq_mwh > 0
