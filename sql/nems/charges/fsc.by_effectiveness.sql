-- rule:    FSC, regulation settlement credit
-- kind:    charge
-- source:  ours; after EMC paper CP49 of 2014, which the Rules Change Panel rejected
-- role:    operator
-- from:    regulation_factor_from
-- subtotal: NFSC
-- formula: FSC = all FSC as scheduled × the account's weight ÷ all weights
-- note:    The period's total does not change. Shares are rounded down, and the cents left over go
--          to the largest remainders. If all factors are the same, or zero, nothing moves.
with plain as (
    select trading_date, period, account, scheduled_mw, weight, least_factor, greatest_factor,
        cents(mfp * scheduled_mw * 0.5) as as_scheduled
    from regulation_weights
    join market_prices using (trading_date, period)
), pots as (
    select trading_date, period, sum(as_scheduled) as pot, sum(weight) as all_weights,
        min(least_factor) = max(greatest_factor) as alike
    from plain
    group by all
), exact as (
    select trading_date, period, account, scheduled_mw, pot,
        case when alike then as_scheduled else round(divide(pot * weight, all_weights), 12) end
            as share
    from plain
    join pots using (trading_date, period)
), floored as (
    select trading_date, period, account, scheduled_mw, pot, share,
        cents(floor(share * 100) * 0.01) as whole_cents
    from exact
), ranked as (
    select trading_date, period, account, scheduled_mw, whole_cents,
        pot - sum(whole_cents) over (partition by trading_date, period) as left_over,
        row_number() over (partition by trading_date, period order by whole_cents - share, account)
            as place
    from floored
)
select trading_date, period, account, scheduled_mw * 0.5 as quantity_mwh,
    cents(whole_cents + case when place <= left_over * 100 then 0.01 else 0 end) as amount,
    cents(divide(whole_cents, scheduled_mw * 0.5)) as rate
from ranked
