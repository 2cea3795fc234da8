"""From invoice to cash: invoicing, the payment run, credit cover and the books.

Each step is planned as its entry's details, and is worked out from those and the record alone, by the
rules in `sql/finance`.
"""
