-- rule:    settled_withdrawals, the withdrawals that were settled
-- kind:    quantity
-- source:  ours
-- formula: Each account's WEQ and WCQ
select trading_date, period, account, weq.weq_mwh, wcq_mwh,
    estimated is true or method is not null as estimated
from weq
join wcq using (trading_date, period, account)
left join metered_weq using (trading_date, period, account)
left join (select trading_date, period, name as account, method from estimates where quantity = 'weq_mwh')
    using (trading_date, period, account)
