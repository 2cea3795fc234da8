"""Figures for other systems: the rows that the API gives, and exports."""
