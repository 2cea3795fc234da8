-- rule:    accrual_entries, the accrual for each trading day that a month leaves uninvoiced
-- kind:    quantity
-- source:  ours
-- formula: Each participant's net amount, before tax, against operator:clearing. It is reversed on the
--          next day
-- note:    A receipt that no payment run has taken up is booked and reversed likewise, so that the
--          month's bank is right. The run then books it in the open month.
with accrued as (
    select trading_date, 'accrual' as book_account, participant, -side * net_amount as amount
    from day_amounts, terms
    union all
    select trading_date, 'operator:clearing', null, sum(side * net_amount)
    from day_amounts, terms
    group by trading_date
), waiting as (
    select greatest(value_date, open_from) as booked_on, reference, 'bank' as book_account,
        null as participant, amount
    from new_receipts, terms
    where kind <> 'set-off' and value_date <= this_day
    union all
    select greatest(value_date, open_from), reference, if(matched, 'prepayment', 'operator:suspense'),
        if(matched, participant, null), -amount
    from new_receipts, terms
    where kind <> 'set-off' and value_date <= this_day
), entries as (
    select this_day as booked_on, 'accrual for ' || trading_date as reference, book_account, participant, amount
    from accrued, terms
    union all
    select this_day + 1, 'accrual reversed for ' || trading_date, book_account, participant, -amount
    from accrued, terms
    union all
    select booked_on, 'accrual for receipt ' || reference, book_account, participant, amount
    from waiting
    union all
    select this_day + 1, 'accrual reversed for receipt ' || reference, book_account, participant, -amount
    from waiting, terms
)
select * from entries where amount <> 0 order by booked_on, reference, book_account, participant, amount
