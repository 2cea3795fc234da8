-- rule:    quantities, what the suite quantities.json sees
-- kind:    summary
-- source:  ours
-- stage:   books
-- role:    operator
-- note:    Regulation and reserve are blank where they have no price. In the two ratios, what an
--          ESS takes in counts as load, and not as less injection.
select trading_date, period, injected_mwh, withdrawn_mwh, afp, heuc, load_percent_of_recent,
    loss_percent, withdrawn_percent_of_injected, regulation_mw, reserve_mw
from period_balance
join load_trend using (trading_date, period)
