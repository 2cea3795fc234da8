"""Helpers, and the separate models that expected values come from."""
