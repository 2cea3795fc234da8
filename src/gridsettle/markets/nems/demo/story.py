"""A week in Singapore: an islanded substation, and meters that were misread."""

from gridsettle.ledger.steps import CHECK_PRICES, FINAL
from gridsettle.markets.demos import HOUR, Demonstration, Stage
from gridsettle.markets.nems.demo import live, today
from gridsettle.markets.nems.demo import made_up_week as week
from gridsettle.markets.nems.demo.made_up_network import LONE_PLANT, LONE_STATION
from gridsettle.markets.nems.demo.made_up_signal import modelled_samples
from gridsettle.schedule.due_days import statement_folder


def play(stage: Stage, seed: int) -> Demonstration:
    market = week.Market(seed)
    islanded, day, account = sorted(week.ISLANDED), week.MISREAD_DAY, week.MISREAD_ACCOUNT
    found = stage.when(CHECK_PRICES, islanded[-1])
    stage.run(found, market.before_the_day)
    metering, corrections = market.metering(
        *map(stage.workspace.tables.read, ("schedules", "solves"))
    )
    samples = modelled_samples(stage.workspace.tables.read("schedules"), week.DAYS[-1], seed)
    stage.ingest(found, metering | {"regulation_samples_modelled": samples})
    reason = f"Substation {LONE_STATION} was out for maintenance, which islanded {LONE_PLANT}."
    incident = stage.rerun(found + HOUR, islanded, reason)
    stage.run(stage.when(FINAL, week.LATE_DAY))
    stage.run(stage.when(FINAL, week.DAYS[-1]), corrections)

    folder = stage.root / statement_folder(day, FINAL)
    sizes = (
        f"{market.before_the_day[n].height} {n}"
        for n in ("facilities", "buses", "accounts", "meters")
    )
    return Demonstration(
        story=[
            f"This market is synthetic: {', '.join(sizes)} and a week of trading.",
            f"A substation outage cut off {LONE_PLANT}, and its price went to 4,500.",
            "That was flagged, rerun, approved by a second user and made final.",
            f"A meter of {account} was corrected before its final statement.",
            "Two more were corrected after theirs, which made an adjustment.",
        ],
        pages={
            folder / f"{account}.html": "a final statement, with what the correction changed",
            stage.root / f"incidents/{incident}.html": "the report on the wrong price",
        },
    )


STORIES = {"usual": play, "today": today.play, "live": live.play}
