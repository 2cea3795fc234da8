-- rule:    VCSC, vesting contract settlement credit
-- kind:    charge
-- source:  reconstructed
-- taxable: no
-- formula: VCSC = (hedge price − VCRP) × hedge MWh. The MSSL takes the opposite of all VCSC
with hedged as (
    select trading_date, period, account, hedge_mwh, hedge_price - vcrp as rate,
        cents((hedge_price - vcrp) * hedge_mwh) as credit
    from vesting
    join vcrp using (trading_date, period, account)
)
select trading_date, period, account, hedge_mwh as quantity_mwh, rate, credit as amount
from hedged
union all
select trading_date, period, accounts.account, sum(hedge_mwh), null, -sum(credit)
from hedged
cross join accounts
where role = 'mssl'
group by trading_date, period, accounts.account
