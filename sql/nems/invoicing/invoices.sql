-- rule:    invoices, what each participant is paid or pays for the day, with tax
-- kind:    quantity
-- source:  ours
-- formula: GST = the rate × the net of the taxable lines, to the cent; total = net amount + GST
-- note:    This is our reading, and is not tax advice. Every line is a taxable supply, or a change
--          to one, except vesting and transmission rights, which are financial hedges. An
--          adjustment bears the rate of the day on which it is posted.
select trading_date, participant, sum(amount) as net_amount,
    sum(case when taxable then amount else 0 end) as taxable_amount,
    gst_rate.gst_rate,
    cents(gst_rate.gst_rate * taxable_amount) as gst,
    net_amount + gst as total
from participant_amounts
join gst_rate using (trading_date)
group by trading_date, participant, gst_rate.gst_rate
