-- rule:    LMEF, load metering error adjustment for fees
-- kind:    adjustment
-- source:  published; EMC's LMEA report before PN_EFFECTIVE_DATE
-- against: operator:pso_fees
-- until:   wcq_from
-- formula: LMEF = −(PSO fee + EMC fee) × ΔWEQ
-- note:    The market operator's part goes to its own fee account, and the rest to the PSO's (ours).
select trading_date, period, account, delta_weq_mwh as quantity_mwh, pso_fee + emc_fee as rate,
    cents(-(pso_fee + emc_fee) * delta_weq_mwh) as amount,
    cents(-emc_fee * delta_weq_mwh) as "operator:emc_fees"
from withdrawal_errors
