-- rule:    missing_meter_read, every meter has a reading in every period
-- kind:    check
-- source:  ours
-- stage:   inputs
-- note:    Readings are not needed where the account's withdrawal is given directly.
select trading_date, period, format('The reading of meter {} is missing', meter) as problem
from periods
cross join meters
left join meter_reads using (trading_date, period, meter)
left join withdrawals using (trading_date, period, account)
where kwh is null and weq_mwh is null
