"""The steps that every market shares, as plain functions, and the plan of which are due."""
