-- rule:    median_of_others, the median of the period's other facility prices
-- kind:    quantity
-- source:  ours
-- role:    operator
-- formula: The middle one of the other MEPs; of two middle ones, the nearer
-- note:    Taking the nearer means that one wrong price cannot make a right one look wrong.
with ranked as (
    select trading_date, period, facility, mep,
        row_number() over (partition by trading_date, period order by mep, facility) as place
    from facility_prices
    semi join facilities using (facility)
), ordered as (
    select trading_date, period, list(mep order by mep) as meps, count(*) as n
    from ranked
    group by all
)
select trading_date, period, facility,
    case
        when 2 * place <= n then meps[n // 2 + 1]
        when 2 * place > n + 1 then meps[(n + 1) // 2]
        when meps[place + 1] - mep < mep - meps[place - 1] then meps[place + 1]
        else meps[place - 1]
    end as reference_price
from ranked
join ordered using (trading_date, period)
where n > 1
