"""The steps of the settlement cycle as plain functions, and the plan of which are due."""
