-- rule:    cash_entries, the double entries of a payment run's receipts, payouts and set-offs
-- kind:    quantity
-- source:  ours
-- formula: A receipt goes from the prepayment to the bank on its value date, and an allocation from the
--          receivable to the prepayment. A payout goes from the bank, or if withheld the prepayment, to the payable
-- note:    A receipt that matches no one waits in operator:suspense.
with moves as (
    select value_date as booked_on, reference, 'bank' as debit, null as debit_invoice,
        if(matched, 'prepayment', 'operator:suspense') as credit, null as credit_invoice,
        participant, amount, 1 as step, number
    from run_receipts
    where kind <> 'set-off'
    union all
    select greatest(coalesce(receipt.value_date, allocation.run_on), issued_on),
        coalesce(receipt.reference, 'prepayment for ' || allocation.invoice), 'prepayment', null,
        'receivable', allocation.invoice, allocation.participant, allocation.amount, 2, allocation.number
    from run_allocations as allocation
    join invoice_register on invoice_register.invoice = allocation.invoice
    left join run_receipts as receipt on receipt.number = allocation.receipt
    union all
    select paid_on, 'payout ' || number, 'payable', invoice, 'bank', null, participant, amount, 3, number
    from run_payouts
    union all
    select paid_on, 'set-off ' || number, 'payable', invoice, 'prepayment', null, participant, withheld, 4, number
    from run_payouts
), entries as (
    select booked_on, reference, debit as book_account, participant, debit_invoice as invoice, amount,
        step, number, 1 as place
    from moves
    union all
    select booked_on, reference, credit, participant, credit_invoice, -amount, step, number, 2
    from moves
)
select greatest(booked_on, open_from) as booked_on, reference, book_account,
    if(book_account in ('bank', 'operator:suspense'), null, participant) as participant, invoice, amount
from entries, terms
where amount <> 0
order by step, number, place
