-- rule:    AFP, allocated regulation price
-- kind:    quantity
-- source:  reconstructed
-- role:    operator
-- formula: AFP = all FSC ÷ all FEQ, to the cent
with cost as (
    select trading_date, period, sum(amount) as all_fsc from fsc group by all
), base as (
    select trading_date, period, sum(feq_mwh) as all_feq from feq group by all
)
select trading_date, period,
    case when coalesce(all_fsc, 0) = 0 then 0 else cents(divide(all_fsc, all_feq)) end as afp
from periods
left join cost using (trading_date, period)
left join base using (trading_date, period)
