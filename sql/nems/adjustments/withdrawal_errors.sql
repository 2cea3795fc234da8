-- rule:    withdrawal_errors, the change in each withdrawal since it was last settled
-- kind:    quantity
-- source:  ours
-- formula: ΔWEQ and ΔWCQ = the corrected quantity − the one last settled, with the final rates
-- note:    A row is lacking on one side only where an account has gained or lost all its meters.
select trading_date, period, account,
    coalesce(corrected.weq_mwh, 0) - coalesce(settled.weq_mwh, 0) as delta_weq_mwh,
    coalesce(corrected.wcq_mwh, 0) - coalesce(settled.wcq_mwh, 0) as delta_wcq_mwh,
    usep, afp, heuc, meuc, pso_fee, emc_fee
from settled_withdrawals as corrected
full join last_settled_withdrawals as settled using (trading_date, period, account)
join last_period_rates using (trading_date, period)
where delta_weq_mwh <> 0 or delta_wcq_mwh <> 0
