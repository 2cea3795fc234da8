"""A week in Ireland: a failure of the pricing software, its repricing, a collapse and a resettlement."""

from dataclasses import replace

from gridsettle.cycle.plan import statement_folder
from gridsettle.cycle.suggesting import candidates
from gridsettle.cycle.timetable import CHECK_SCHEDULE, INITIAL, M4, M13, REPRICED
from gridsettle.operations.demonstration import HOUR, Demonstration, Stage
from gridsettle.synthetic import sem
from gridsettle.words import day_name


def play(stage: Stage, seed: int) -> Demonstration:
    market, failed = sem.Market(seed, stage.workspace.calendar), sem.FAILED_DAY
    raised = stage.when(CHECK_SCHEDULE, failed)
    stage.run(raised, market.on_time)
    # That run fails, as it should: the failure is this story's first scene, not its end.
    stage.outcomes = [replace(outcome, overdue=False) for outcome in stage.outcomes]
    previous = candidates(stage.workspace, failed)[0].trading_date
    reason = "No instance of the MSP software gave a solution. The day chosen has typical prices."
    failure = stage.incident(
        "administer.msp_failure", raised + HOUR, day=failed, previous_day=previous, reason=reason
    )
    start, end = sem.COLLAPSE
    reason = "The system operator began black start."
    collapse = stage.incident(
        "administer.collapse",
        stage.when(CHECK_SCHEDULE, sem.DAYS[-1]),
        start=start,
        end=end,
        reason=reason,
    )
    settled = stage.when(INITIAL, sem.DAYS[-1])
    stage.run(settled)
    stage.ingest(settled + HOUR, market.restored)
    stage.incident(
        "administer.restored",
        settled + 2 * HOUR,
        day=failed,
        reason="The MSP software is restored.",
    )
    stage.run(stage.when(M13, sem.DAYS[-1]), market.corrected)
    return Demonstration(
        story=(
            f"This market is synthetic: {market.on_time['units'].height} units and a week of trading "
            f"with a 50-period day, all made up from seed {seed}. The pricing software failed on "
            f"{day_name(failed)}, which was settled on the prices of {day_name(previous)} and later "
            "repriced. The system collapsed across two trading days. One supplier's metering was "
            "corrected at M+4."
        ),
        outcomes=stage.outcomes,
        pages={
            stage.root / f"incidents/{failure}.html": "the administered prices",
            stage.root / statement_folder(failed, REPRICED) / "index.html": "the repricing",
            stage.root / f"incidents/{collapse}.html": "the collapse",
            stage.root
            / statement_folder(sem.DAYS[0], M4)
            / f"{sem.MISREAD}.html": "a resettlement",
        },
        commands=[["status"], ["explain", sem.MISREAD, str(sem.DAYS[4]), "46", "ENC"], ["verify"]],
    )
