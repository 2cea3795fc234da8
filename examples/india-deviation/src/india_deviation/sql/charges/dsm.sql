-- rule:    DSM, deviation charge
-- kind:    charge
-- source:  observed; it follows WRPC's published accounts, and is not the text of the regulation
-- against: operator:pool
-- taxable: no
-- formula: DSM = rate × the deviation, with each of its bands at that band's percentage. A link and a
--          flat seller have one band, at 100%
with paid as (
    select trading_date, period, account, deviation_mwh as paid_mwh
    from deviations
    where kind in ('link', 'flat_seller')
    union all
    select trading_date, period, account, paid_mwh::decimal(24, 10) as paid_mwh from renewable_energy
    union all
    select trading_date, period, account, paid_mwh::decimal(24, 10) as paid_mwh from seller_energy
    union all
    select trading_date, period, account, paid_mwh::decimal(24, 10) as paid_mwh from buyer_energy
)
select trading_date, period, account, round(deviation_mwh, 4) as quantity_mwh, rate,
    cents(paid_mwh * rate) as amount
from paid
join deviations using (trading_date, period, account)
anti join left_out using (trading_date, period, account)
where deviation_mwh <> 0
