"""Revising prices: rerunning periods on corrected inputs, and the evidence for doing so."""
