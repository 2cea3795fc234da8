-- rule:    net_load, load that an account's own embedded generation did not meet
-- kind:    quantity
-- source:  reconstructed
-- role:    operator
-- formula: net load = WEQ − Σ min(WPQ, Σ IEQ) over the account's embedded groups
with met as (
    select trading_date, period, account, sum(least(wpq_mwh, all_s_mwh)) as met_mwh
    from ranked_injections
    join embedded_loads using (trading_date, period, embedded_group)
    where z = 1
    group by all
)
select trading_date, period, account, coalesce(weq_mwh, 0) - coalesce(met_mwh, 0) as net_load_mwh
from weq
full join met using (trading_date, period, account)
