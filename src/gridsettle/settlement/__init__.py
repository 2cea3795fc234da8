"""Settling days: fixing their inputs, computing, publishing, and writing statements."""
