-- rule:    metered_weq, withdrawal energy quantity from meter reads
-- kind:    quantity
-- source:  reconstructed
-- formula: WEQ = Σ kWh × loss factor ÷ 1000 over the meters that the account holds that day, to 3
--          decimals
select trading_date, period, account,
    round(sum(kwh * coalesce(loss_factor, 1)) * 0.001, 3) as weq_mwh, count(*) as readings,
    bool_or(regexp_matches(quality, '(?i)^([es]\d*|est|sub|estim.*|subst.*|filled)$')) as estimated
from meter_reads
join meters using (meter)
where kwh is not null
group by all
