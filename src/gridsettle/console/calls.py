"""From a form's values to the call that its command makes."""

from collections.abc import Mapping
from pathlib import Path

from gridsettle.console.actions import BUS, days_in
from gridsettle.console.jobs import Upload
from gridsettle.errors import GridsettleError
from gridsettle.ledger.outcome import Outcome
from gridsettle.operations import flow_calls


def call(action: str, root: Path, form: Mapping[str, str], upload: Upload | None) -> list[Outcome]:
    """Do an action with a form's values. A value that was left blank is not in the form."""
    reason, periods = form.get("reason", ""), form.get("periods")
    days = days_in(form.get("days", ""))
    files = upload.paths if upload else []
    match action:
        case "ingest":
            return flow_calls.ingest(root, files, upload.options if upload else None)
        case "run":
            return flow_calls.run(root, None)
        case "withdraw":
            return flow_calls.withdraw(root, form["file"], reason, None)
        case "provisionalise":
            return flow_calls.provisionalise(root, form["day"], reason, periods, None)
        case "rerun":
            buses = {n.removeprefix(BUS): bus for n, bus in form.items() if n.startswith(BUS)}
            return flow_calls.rerun(root, days, reason, periods, buses, files)
        case "confirm":
            return flow_calls.confirm(root, days, reason, periods, None)
        case "msp-failure":
            previous, option = form.get("previous_day"), int(form["option"])
            return flow_calls.msp_failure(
                root, form["day"], reason, previous, option, run=form.get("run")
            )
        case "restored":
            return flow_calls.restored(root, form["day"], reason)
        case "collapse":
            price, name = form.get("price"), form.get("system_operator")
            return flow_calls.collapse(root, form["start"], form["end"], reason, price, None, name)
        case "resettle":
            return flow_calls.resettle(root, days, reason, None)
        case "estimate":
            return flow_calls.estimate(root, days, reason)
        case "set-aside":
            return flow_calls.set_aside(root, form["keys"].split(), reason, None)
        case "write-off":
            return flow_calls.write_off(root, days_in(form["invoices"]), reason, None)
        case "close":
            return flow_calls.close(root, form["month"], None)
        case "repair":
            return flow_calls.repair(root)
        case "propose":
            return flow_calls.propose(root, reason)
        case "approve":
            return flow_calls.approve(root, form["incident"], None)
        case "reject":
            return flow_calls.reject(root, form["incident"], reason, None)
    raise GridsettleError(f"There is no action {action}.")
