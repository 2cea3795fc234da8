"""A week in Ireland: a failure of the pricing software, its repricing, a collapse and a resettlement."""

from gridsettle.formatting import day_name
from gridsettle.incidents.previous_day import candidates
from gridsettle.ledger.steps import CHECK_SCHEDULE, INITIAL, M13, REPRICED
from gridsettle.markets.demos import HOUR, Demonstration, Stage
from gridsettle.markets.sem.demo import live
from gridsettle.markets.sem.demo import made_up_week as week
from gridsettle.schedule.calendar import DAY
from gridsettle.schedule.due_days import statement_folder


def play(stage: Stage, seed: int) -> Demonstration:
    market, failed = week.Market(seed, stage.workspace.calendar), week.FAILED_DAY
    raised = stage.when(CHECK_SCHEDULE, failed)
    stage.run(raised, market.on_time, fails=True)
    previous = candidates(stage.workspace, failed)[0].trading_date
    reason = "No instance of the MSP software gave a solution. The day chosen has typical prices."
    # Once the day has ended, both of its runs are lacking.
    ended = stage.workspace.calendar.period_start(failed + DAY, 1)
    failure = stage.msp_failure(ended + HOUR, failed, previous, reason)
    start, end = week.COLLAPSE
    reason = "The system operator began black start."
    collapse = stage.collapse(stage.when(CHECK_SCHEDULE, week.DAYS[-1]), start, end, reason)
    settled = stage.when(INITIAL, week.DAYS[-1])
    stage.run(settled)
    stage.ingest(settled + HOUR, market.restored)
    stage.restored(settled + 2 * HOUR, failed, "The MSP software is restored.")
    stage.run(stage.when(M13, week.DAYS[-1]), market.corrected)
    return Demonstration(
        story=[
            f"This market is synthetic: {market.on_time['units'].height} units and a week of trading "
            f"with a 50-period day, made up from seed {seed}.",
            f"The pricing software failed on {day_name(failed)}. That day was settled on the prices "
            f"of {day_name(previous)}, and later repriced.",
            f"The system collapsed across two trading days, which {collapse} settled on metering.",
            "One supplier's metering was corrected at M+4.",
        ],
        pages={
            stage.root / f"incidents/{failure}.html": "the report on the administered prices",
            stage.root
            / statement_folder(failed, REPRICED)
            / "index.html": "what the repricing moved",
        },
    )


STORIES = {"usual": play, "live": live.play}
