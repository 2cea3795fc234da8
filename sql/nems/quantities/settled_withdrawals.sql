-- rule:    settled_withdrawals, the withdrawals that were settled
-- kind:    quantity
-- source:  ours
-- formula: Each account's WEQ and WCQ
select trading_date, period, account, weq_mwh, wcq_mwh
from weq
join wcq using (trading_date, period, account)
