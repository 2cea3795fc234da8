-- rule:    LMEF, load metering error adjustment for fees
-- kind:    adjustment
-- source:  published; Market Rules Chapter 7, section B.4.2
-- against: operator:pso_fees
-- from:    wcq_from
-- formula: LMEF = −(PSO fee + EMC fee) × ΔWCQ
-- note:    The market operator's part goes to its own fee account, and the rest to the PSO's (ours).
select trading_date, period, account, delta_wcq_mwh as quantity_mwh, pso_fee + emc_fee as rate,
    cents(-(pso_fee + emc_fee) * delta_wcq_mwh) as amount,
    cents(-emc_fee * delta_wcq_mwh) as "operator:emc_fees"
from withdrawal_errors
