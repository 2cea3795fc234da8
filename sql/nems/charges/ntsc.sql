-- rule:    NTSC, transmission rights settlement credit
-- kind:    charge
-- source:  reconstructed
-- taxable: no
-- formula: NTSC = Σ FTQ × (USEP − MEP of the named facility)
select trading_date, period, account, sum(ftq_mwh) as quantity_mwh,
    cents(sum(ftq_mwh * (usep - mep))) as amount
from transmission_rights
join market_prices using (trading_date, period)
join facility_prices using (trading_date, period, facility)
group by all
