"""The market clearing engine: tables of offers and network data in, prices and schedules out.

Clause numbers are those of the NEMS Market Rules, Chapter 6, Appendix 6D.
"""
