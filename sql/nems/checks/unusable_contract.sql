-- rule:    unusable_contract, each contract has the quantities and prices that it needs
-- kind:    check
-- source:  ours
-- stage:   contracts
select trading_date, period,
    format('The contract from {} to {} needs the metering of an account that is not in accounts', seller, buyer) as problem
from bilaterals
where bwf <> 0 and buyer not in (select account from accounts)
    or bif <> 0 and seller not in (select account from accounts)
union all
select trading_date, period, format('Account {} has a vesting contract, but no GRF', account)
from vesting
where hedge_mwh <> 0 and account not in (select account from facilities where kind = 'GRF')
union all
select trading_date, period, format('Account {} has a transmission right, but is not in accounts', account)
from transmission_rights
anti join accounts using (account)
where ftq_mwh <> 0
union all
select trading_date, period, format('Facility {} is in a transmission right, but has no price', facility)
from transmission_rights
left join facility_prices using (trading_date, period, facility)
where ftq_mwh <> 0 and mep is null
