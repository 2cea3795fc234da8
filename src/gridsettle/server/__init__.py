"""Finding or starting the Prefect server that a command's flows report to."""
