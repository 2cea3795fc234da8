"""Scoring how well facilities follow a regulation signal, and PJM's 2012 rules for paying them."""
