"""The commands of payments, credit and the books."""

from typing import Annotated

import typer

from gridsettle import operations
from gridsettle.cli.options import HERE, AsOf, InWorkspace, Json, Reason
from gridsettle.cli.output import show_frame, show_json
from gridsettle.cli.running import Outcomes, act, command, open_workspace

Everything = Annotated[bool, typer.Option("--all", help="Open every row of a long sum.")]


def _show(tree: dict[str, object], as_json: bool) -> None:
    from gridsettle.cli.tree import show_tree

    if as_json:
        show_json(ok=True, **tree)
    else:
        show_tree(tree)


@command
def invoice(
    number: Annotated[str, typer.Argument(help="Such as 20210705-001.")],
    everything: Everything = False,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Show an invoice as a tree: its charges, each payment, and what is outstanding."""
    from gridsettle.audit.finance_figures import invoice_tree

    _show(invoice_tree(open_workspace(workspace), number).as_dict(everything=everything), as_json)


@command
def credit(
    participant: Annotated[str | None, typer.Argument(help="Explain this one's exposure.")] = None,
    everything: Everything = False,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Show the last credit check: each participant's exposure, cover and level."""
    from gridsettle.audit.finance_figures import exposure_tree
    from gridsettle.finance.credit import last_check

    opened = open_workspace(workspace)
    if participant:
        _show(exposure_tree(opened, participant).as_dict(everything=everything), as_json)
    else:
        columns = ("checked_on", "participant", "exposure", "cover", "level", "days_lacking")
        show_frame(last_check(opened).select(columns), as_json)


@act
def write_off(
    invoices: Annotated[list[str], typer.Argument(metavar="INVOICE...", help="The overdue debts.")],
    reason: Reason,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Open an incident that writes off debts. Their creditors then bear them for good."""
    return operations.flow_calls.write_off(workspace, invoices, reason, as_of)


@act
def close(
    month: Annotated[str, typer.Argument(help="Such as 2021-07. It must have ended.")],
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Fix a month's books, and write its trial balance, journal, aged debt, tax and accruals."""
    return operations.flow_calls.close(workspace, month, as_of)
