-- rule:    missing_rates, the published rates have been imported
-- kind:    check
-- source:  ours
-- stage:   inputs
-- role:    participant
select trading_date, period,
    format(
        'Published {} (from the WEP file) missing',
        concat_ws(
            ', ',
            case when afp is null then 'AFP' end,
            case when heuc is null then 'HEUC' end,
            case when meuc is null then 'MEUC' end,
            case when emc_fee is null then 'EMC fee' end,
            case when pso_fee is null then 'PSO fee' end
        )
    ) as problem
from periods
left join market_prices using (trading_date, period)
where afp is null or heuc is null or meuc is null or emc_fee is null or pso_fee is null
