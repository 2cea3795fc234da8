"""Prefect flows, one file a step of the cycle. They order work and do none."""

# It loads Prefect with the right settings.
import gridsettle.tasks  # noqa: F401
