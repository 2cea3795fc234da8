-- rule:    unbalanced_period, every period sums to exactly zero
-- kind:    check
-- source:  ours
-- stage:   books
select trading_date, period, 'The charges sum to ' || sum(amount) || ', not zero,' as problem
from charges
group by trading_date, period
having sum(amount) <> 0
