"""Each step's parts in a row, as its flow takes them, for tests that need no Prefect."""

from functools import wraps

from gridsettle.clearing import engine
from gridsettle.incidents import decisions, resettlement
from gridsettle.intake import retraction, taking_in
from gridsettle.ledger.outcome import StepEnded
from gridsettle.markets.nems import clearing_step, metering_adjustments, price_steps
from gridsettle.markets.nems.revision import proposal
from gridsettle.markets.sem import schedule
from gridsettle.settlement import runs


def _step(parts):
    @wraps(parts)
    def take(*arguments, **keywords):
        try:
            return parts(*arguments, **keywords)
        except StepEnded as ended:
            return ended.result

    return take


@_step
def take_in(workspace, path, options=None):
    return taking_in.take_in(taking_in.read_file(workspace, path, options))


@_step
def clear_day(workspace, day):
    source = clearing_step.source_for(workspace, day)
    case = clearing_step.validate_case(workspace, source)
    return clearing_step.cleared_entry(workspace, source, case, engine.clear_day(case))


@_step
def check_prices(workspace, day):
    with price_steps.price_inputs(workspace, day) as inputs:
        price_steps.validate_prices(inputs)
        return price_steps.checked_prices(inputs, price_steps.flag_prices(inputs))


@_step
def check_schedule(workspace, day, as_of=None):
    with schedule.schedule_inputs(workspace, day) as inputs:
        schedule.validate_schedule(inputs, as_of)
        return schedule.checked_schedule(inputs)


@_step
def settle_day(workspace, day, run, precomputed=None):
    pending = runs.begin_run(workspace, day, run, precomputed)
    with pending.inputs:
        runs.validate_inputs(pending)
        runs.apply_rules(pending)
        runs.check_charges(pending)
        return runs.publication(pending)


@_step
def adjust_day(workspace, day, as_of):
    with metering_adjustments.corrected_inputs(workspace, day) as inputs:
        metering_adjustments.validate_corrections(inputs)
        results = metering_adjustments.work_out(inputs, as_of)
        failed = metering_adjustments.failed_checks(inputs)
        return metering_adjustments.publication(inputs, results, failed)


def rerun(workspace, days, reason, **more):
    revision = proposal.with_base_run(proposal.begin_revision(workspace, days, reason, **more))
    return proposal.rerun_incident(proposal.with_price_check(proposal.with_revised_run(revision)))


def approve(workspace, incident):
    return decisions.approval(workspace, decisions.approvable(workspace, incident))


def withdraw(workspace, file):
    found = retraction.work_out(workspace, retraction.find_file(workspace, str(file)))
    return retraction.withdrawal_entry(workspace, found, "It was the wrong file")


@_step
def resettle_day(workspace, day):
    with resettlement.validated_inputs(workspace, day) as inputs:
        inputs.end_if_held()
        changes = resettlement.changes_to(inputs)
        return resettlement.resettled(inputs, changes, resettlement.failed_checks(workspace, day))
