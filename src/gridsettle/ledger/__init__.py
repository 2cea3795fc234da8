"""The record: immutable files named by their content, and a hash-chained journal of steps."""
