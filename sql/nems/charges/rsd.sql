-- rule:    RSD, reserve settlement debit
-- kind:    charge
-- source:  reconstructed
-- role:    operator
-- subtotal: NRSC
-- formula: RSD = −all RSC × Σ runway share over the account's facilities
-- note:    With no GRF above 5 MWh there are no shares, and the cost falls into HEUC. A share such
--          as 5/6 is cut off after 24 places; rounding to 12 first lets an exact half cent be seen
--          as one.
with cost as (
    select trading_date, period, sum(amount) as all_rsc from rsc group by all
)
select trading_date, period, account, cents(round(-all_rsc * sum(share), 12)) as amount
from runway_shares
join cost using (trading_date, period)
group by trading_date, period, account, all_rsc
