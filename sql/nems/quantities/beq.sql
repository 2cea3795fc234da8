-- rule:    BEQ, bilateral energy quantity
-- kind:    quantity
-- source:  reconstructed
-- formula: BEQ = BAQ + BWF × the buyer's WEQ + BIF × the seller's Σ IEQ, to 3 decimals
-- note:    A buyer that withdraws nothing, or a seller with no facility, has no row to join.
with injected as (
    select trading_date, period, account as seller, sum(ieq_mwh) as ieq_mwh
    from injections
    join facilities using (facility)
    group by all
), withdrawn as (
    select trading_date, period, account as buyer, weq_mwh from weq
)
select trading_date, period, seller, buyer,
    round(baq_mwh + coalesce(bwf * weq_mwh, 0) + coalesce(bif * ieq_mwh, 0), 3) as beq_mwh
from bilaterals
left join withdrawn using (trading_date, period, buyer)
left join injected using (trading_date, period, seller)
