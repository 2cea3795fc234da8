"""Prefect tasks. Each wraps one step for one day or file, and journals the attempt."""
