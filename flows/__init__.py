"""Prefect flows, one file a step of the cycle. They order work and do none."""
