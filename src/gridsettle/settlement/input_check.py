"""Looking for gaps and unknown names in a day's data, while there is still time to mend them."""

from datetime import date

from gridsettle.ledger.steps import CHECK_INPUTS
from gridsettle.rulebook.settlement import INPUT_STAGES
from gridsettle.settlement.inputs import PrecomputedRules, StepInputs
from gridsettle.workspace.full import Workspace


def inputs_to_check(
    workspace: Workspace, day: date, precomputed: PrecomputedRules | None = None
) -> StepInputs:
    return StepInputs(workspace, CHECK_INPUTS, day, INPUT_STAGES, precomputed=precomputed)


def look_for_gaps(inputs: StepInputs) -> None:
    inputs.end_if_already_tried()
    inputs.run_checks(*INPUT_STAGES)
    inputs.end_if_held()
