-- rule:    WEQ, withdrawal energy quantity
-- kind:    quantity
-- source:  ours
-- formula: WEQ = the withdrawal given for the account, else the sum of its meters
-- note:    Where there are both, a check holds the day unless they agree.
select trading_date, period, account, coalesce(given.weq_mwh, metered.weq_mwh) as weq_mwh
from withdrawals as given
full join metered_weq as metered using (trading_date, period, account)
where coalesce(given.weq_mwh, metered.weq_mwh) is not null
