-- rule:    trading_taxes, the tax on those invoices, by rate
-- kind:    quantity
-- source:  ours
-- formula: The run's, less that of the run before
select invoice, tax_rate,
    sum(if(taxes.entry = runs.entry, taxable_amount, -taxable_amount)) as taxable_amount,
    sum(if(taxes.entry = runs.entry, taxes.tax, -taxes.tax)) as tax
from trading_invoices
join runs on runs.entry = run_entry
join run_taxes as taxes
    on taxes.entry in (runs.entry, runs.before) and taxes.participant = trading_invoices.participant
group by all
order by invoice, tax_rate
