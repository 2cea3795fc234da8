-- rule:    injection_errors, the change in each injection since it was last settled
-- kind:    quantity
-- source:  ours
-- formula: ΔIEQ = the corrected IEQ − the IEQ last settled
-- note:    A row is lacking on one side only where a facility has passed to another account.
select trading_date, period, facility, account,
    coalesce(corrected.ieq_mwh, 0) - coalesce(settled.ieq_mwh, 0) as delta_ieq_mwh
from settled_injections as corrected
full join last_settled_injections as settled using (trading_date, period, facility, account)
where coalesce(corrected.ieq_mwh, 0) <> coalesce(settled.ieq_mwh, 0)
