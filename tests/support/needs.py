"""Reading the list of needs, and doing its acts by way of the product's own flows."""

from gridsettle.flows import administer, decide, mistakes, rerun
from gridsettle.flows.estimate import estimate
from gridsettle.flows.ingest import ingest
from gridsettle.flows.provisionalise import provisionalise
from gridsettle.flows.set_aside import set_aside
from gridsettle.ledger.outcome import UnfinishedError
from gridsettle.operations.status import status
from gridsettle.schedule.calendar import parse_day, parse_days

WHY = "It is needed"


def needs(desk):
    found = status(desk.root, desk.now).needs
    assert len({need.key for need in found}) == len(found)
    return {need.key: need for need in found}


def act_of(need, name):
    return next(each for each in need.all_acts if each.name == name)


def call(desk, flow, *arguments, **more):
    try:
        return flow.fn(desk.root, *arguments, as_of=desk.now, **more)
    except UnfinishedError as error:
        return error.outcomes


def send(desk, **tables):
    """Gives the entry of the last file."""
    outcomes = [each for each in call(desk, ingest, desk.files(**tables)) if each.file]
    assert {each.result for each in outcomes} == {"done"}, outcomes
    return outcomes[-1].entry


def hold(desk, day, periods, reason="It looks wrong"):
    return call(desk, provisionalise, parse_day(day), reason, periods)[0]


def do(desk, act, by="first"):
    """Do an act with only the values that it carries. Gives the first outcome that matters."""
    given = act.values
    days = parse_days(given.get("days", "").split())
    match act.name:
        case "run":
            return next(iter(desk.advance(desk.now)), None)
        case "withdraw":
            outcomes = call(desk, mistakes.withdraw, given["file"], WHY, by)
        case "resettle":
            outcomes = call(desk, mistakes.resettle_days, days, WHY, by)
        case "estimate":
            outcomes = call(desk, estimate, days, WHY, by)
        case "confirm":
            outcomes = call(desk, rerun.confirm, days, WHY, by, given.get("periods"))
        case "msp-failure":
            chosen = parse_day(given["day"]), WHY, by, parse_day(given["previous_day"])
            outcomes = call(desk, administer.msp_failure, *chosen)
        case "restored":
            outcomes = call(desk, administer.restored, parse_day(given["day"]), WHY, by)
        case "collapse":
            outcomes = call(desk, administer.collapse, given["start"], given["end"], WHY, by)
        case "approve":
            outcomes = call(desk, decide.approve, given["incident"], approved_by="second")
        case "reject":
            outcomes = call(desk, decide.reject, given["incident"], WHY, rejected_by="second")
        case "set-aside":
            outcomes = call(desk, set_aside, given["keys"].split(), WHY, by)
    return next((each for each in outcomes if each.incident and each.step != "lapse"), outcomes[0])


def decide_on(desk, incident, name="approve"):
    outcome = do(desk, act_of(needs(desk)[f"incident:{incident}"], name))
    assert outcome.result == "done", outcome.problems


def states(desk):
    return dict(desk.sql("select distinct incident, state from incidents"))
