-- rule:    WCQ, withdrawal charge quantity
-- kind:    quantity
-- source:  ours
-- formula: WCQ = the quantity given for the account, else its WEQ
select trading_date, period, account, coalesce(withdrawals.wcq_mwh, weq.weq_mwh) as wcq_mwh
from weq
left join withdrawals using (trading_date, period, account)
