"""The commands as functions. Each raises `GridsettleError` where its command would exit with 1.

What its command would warn of is in the rows that it gives, or else is a Python warning.
Each loads its operation when it is called, so that `status` never waits for Prefect to load.
"""

# ruff: noqa: F403
from gridsettle.api.cycle import *
from gridsettle.api.files import *
from gridsettle.api.finance import *
from gridsettle.api.incidents import *
from gridsettle.api.people import *
from gridsettle.api.record import *
