"""Checking the record: verifying, replaying, evidence archives, and explaining a figure."""
