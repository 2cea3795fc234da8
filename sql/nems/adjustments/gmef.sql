-- rule:    GMEF, generation metering error adjustment for fees
-- kind:    adjustment
-- source:  published; Market Rules Chapter 7, section B.4.2
-- against: operator:pso_fees
-- formula: GMEF = −Σ (PSO fee + EMC fee) × ΔIEQ over the account's facilities
-- note:    The market operator's part goes to its own fee account, and the rest to the PSO's (ours).
select trading_date, period, account, sum(delta_ieq_mwh) as quantity_mwh, pso_fee + emc_fee as rate,
    cents(-(pso_fee + emc_fee) * sum(delta_ieq_mwh)) as amount,
    cents(-emc_fee * sum(delta_ieq_mwh)) as "operator:emc_fees"
from injection_errors
join last_period_rates using (trading_date, period)
group by trading_date, period, account, pso_fee, emc_fee
