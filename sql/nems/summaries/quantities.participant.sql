-- rule:    quantities, what the suite quantities.json sees
-- kind:    summary
-- source:  ours
-- stage:   books
-- role:    participant
-- note:    A participant sees only its own accounts, so the market-wide figures are blank.
select trading_date, period, injected_mwh, withdrawn_mwh, afp, heuc, load_percent_of_recent,
    null as loss_percent,
    null as withdrawn_percent_of_injected,
    null as regulation_mw,
    null as reserve_mw
from period_totals
join period_rates using (trading_date, period)
join load_trend using (trading_date, period)
