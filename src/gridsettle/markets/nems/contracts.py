"""What a vesting file must meet before it is accepted."""

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import day_name, period_names, quoted
from gridsettle.validation.table import LINE
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace


def contract_faults(workspace: Workspace, rows: pl.DataFrame) -> list[Fault]:
    """Each account must be in force, and have every period of each of its days."""
    accounts, faults = workspace.tables.read("accounts"), []
    for (day,), day_rows in rows.partition_by("trading_date", as_dict=True).items():
        roles = dict(
            in_force(workspace.tables.definitions["accounts"], accounts, day)
            .select("account", "role")
            .rows()
        )
        whole = set(range(1, workspace.calendar.periods_in(day) + 1))
        for account, line, periods in (
            day_rows.group_by("account").agg(pl.min(LINE), "period").rows()
        ):
            subject = f"account {quoted(account)}"
            if account not in roles:
                faults.append(Fault(line, f"{subject} is not in accounts on {day_name(day)}."))
            elif roles[account] == "mssl":
                faults.append(Fault(line, f"{subject} is the MSSL, which takes the other side."))
            if lacking := whole - set(periods):
                cause = f"{subject} lacks {period_names(lacking)} of {day_name(day)}"
                faults.append(Fault(line, f"{cause}. A contract covers whole days."))
    return faults
