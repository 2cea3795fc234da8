"""The least that a market can be: an invented one, of hours, with a clock change and two runs."""
