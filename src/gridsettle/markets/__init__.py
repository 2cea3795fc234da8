"""All that is particular to a market, in a package of its name."""
