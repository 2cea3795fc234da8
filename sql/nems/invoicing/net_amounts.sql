-- rule:    net_amounts, each participant's subtotals
-- kind:    quantity
-- source:  reconstructed; NMEA is that of Market Rules Chapter 7, section B.4.2
-- formula: NESC = GESC + LESD + BESC; NFSC = FSC + FSD; NRSC = RSC + RSD; NMEA = GMEE + GMEF + LMEE +
--          LMEF; and so on, as each charge's header says
select trading_date, participant, subtotal, sum(amount) as amount, bool_or(taxable) as taxable
from participant_amounts
group by all
