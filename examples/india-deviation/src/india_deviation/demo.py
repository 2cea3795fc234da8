"""An invented week: five entities that are settled, and one whose kind no one has given."""

import random
from datetime import date, timedelta

import polars as pl

from gridsettle.authoring import Demonstration, Stage

DAYS = [date(2025, 3, 3) + timedelta(n) for n in range(7)]
# Each entity's kind, its usual schedule in MWh, and the columns that only its file has.
ENTITIES = {
    "COAL_STATION": ("seller", 120, {"variable_charge": "310.50"}),
    "SOLAR_PARK": ("solar", 30, {"capacity_mwh": "62.5", "ppa_rate": "2440"}),
    "WIND_FARM": ("wind", 25, {"capacity_mwh": "75", "ppa_rate": "2830"}),
    "COAST_STATE": ("buyer", 160, {}),
    "EASTERN_LINK": ("link", 15, {}),
    "NEWCOMER": (None, 10, {}),
}


def blocks(seed: int) -> pl.DataFrame:
    chance, rows = random.Random(seed), []
    for day, block in ((day, block) for day in DAYS for block in range(1, 97)):
        grid = {
            "frequency_hz": f"{chance.gauss(50, 0.04):.2f}",
            "normal_rate": f"{chance.uniform(250, 900):.2f}",
        }
        for account, (kind, usual, own) in ENTITIES.items():
            schedule = usual * max(0, 1 - abs(block - 50) / 24) if kind == "solar" else usual
            energy = {
                "actual_mwh": f"{schedule * chance.gauss(1, 0.1):.6f}",
                "schedule_mwh": f"{schedule:.6f}",
                "sras_mwh": "0",
            }
            whose = {"trading_date": day, "period": block, "account": account}
            rows.append({**whose, **grid, **energy, **own})
    return pl.DataFrame(rows)


def play(stage: Stage, seed: int) -> Demonstration:
    kinds = [(name, kind) for name, (kind, _, _) in ENTITIES.items()]
    entities = pl.DataFrame(kinds, ["entity", "kind"], orient="row")
    stage.run(stage.when("final", DAYS[-1]), {"entities": entities, "blocks": blocks(seed)})
    statements = stage.root / "statements" / str(DAYS[0]) / "final"
    return Demonstration(
        story=[
            f"This market is synthetic: {len(ENTITIES)} entities and a week, made up from seed {seed}.",
            "NEWCOMER has no kind, so it is named and has no amount. The others are settled.",
        ],
        pages={
            statements / "WIND_FARM.html": "a wind farm's statement",
            statements / "index.html": "everyone's amounts for that day",
        },
    )


STORIES = {"usual": play}
