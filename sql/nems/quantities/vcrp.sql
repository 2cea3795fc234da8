-- rule:    VCRP, vesting contract reference price
-- kind:    quantity
-- source:  reconstructed
-- formula: VCRP = the mean MEP of the account's GRFs weighted by positive IEQ, or their plain mean
--          if none injects, to the cent
with weighted as (
    select trading_date, period, account, mep,
        case
            when max(ieq_mwh) over (partition by trading_date, period, account) > 0
                then greatest(ieq_mwh, 0)
            else 1
        end as weight
    from injections
    join facilities using (facility)
    join facility_prices using (trading_date, period, facility)
    semi join vesting using (trading_date, period, account)
    where kind = 'GRF'
)
select trading_date, period, account, cents(divide(sum(mep * weight), sum(weight))) as vcrp
from weighted
group by all
