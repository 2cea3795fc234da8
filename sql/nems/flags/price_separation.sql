-- rule:    price_separation, the highest MEP is within 5% of the lowest
-- kind:    check
-- source:  published; EMC paper CP63, footnote 18
-- stage:   flags
-- holds:   nothing
-- role:    operator
select trading_date, period, 'Facility prices are more than 5% apart' as problem
from facility_prices
semi join facilities using (facility)
where anomalous is not true
group by trading_date, period
having max(mep) - min(mep) > 0.05 * abs(min(mep))
