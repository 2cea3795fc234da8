-- rule:    settled_injections, the injections that were settled, and for whom
-- kind:    quantity
-- source:  ours
-- formula: Each facility's IEQ, with its account
select trading_date, period, facility, account, ieq_mwh
from injections
join facilities using (facility)
