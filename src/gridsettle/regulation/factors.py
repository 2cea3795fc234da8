"""The Regulation Effectiveness Factor: a facility's mean score over the periods it was scheduled in."""

import polars as pl

from gridsettle.edition import Edition
from gridsettle.regulation.scoring import PARTS, SIMPLE, best_pair, first_release_pair, score_spans
from gridsettle.settings import RegulationSettings
from gridsettle.validation.regulation import FACTOR, GRADES

HALF_HOUR = 1800
OPTIONS = ("A", "B")


def score_periods(
    samples: pl.DataFrame, schedules: pl.DataFrame, edition: Edition = Edition.CURRENT
) -> pl.DataFrame:
    """A row for each period in which a facility had regulation scheduled. The clocks must not change."""
    start = pl.col("trading_date").cast(pl.Datetime("ms")) + pl.duration(
        seconds=(pl.col("period") - 1) * HALF_HOUR, time_unit="ms"
    )
    scheduled = schedules.filter(pl.col("regulation_mw") > 0).select("facility", start=start)
    scheduled_samples = samples.join(scheduled, on="facility", how="semi")
    choose = first_release_pair if edition.is_first else best_pair
    scores = score_spans(scheduled_samples, HALF_HOUR, scheduled, choose)
    if edition.is_first:
        # Its Option A searched for the best delay too.
        scores = scores.with_columns(pl.col("correlation").alias(SIMPLE))
    found = scheduled.join(scores, on=["facility", "start"], how="left", maintain_order="left")
    unsampled = pl.when(pl.col("correlation").is_null()).then(pl.lit("there are no samples"))
    return found.with_columns(not_scored=pl.coalesce("not_scored", unsampled))


def factors_of(periods: pl.DataFrame, option: str, settings: RegulationSettings) -> pl.DataFrame:
    """A row for each facility. One with no scored period has no factor, and the commonest reason."""
    if option == "A":
        periods = periods.with_columns(correlation=SIMPLE)
    weights = {"correlation": 1.0} if option == "A" else settings.option_b_weights.model_dump()
    score = pl.sum_horizontal(
        [pl.mean(part) * w for part, w in weights.items()], ignore_nulls=False
    )
    facilities = (
        periods.sort("facility", "start")
        .group_by("facility", maintain_order=True)
        .agg(
            pl.col(PARTS).mean().round(4),
            factor=(score / sum(weights.values())).round(4).cast(FACTOR),
            scheduled=pl.len().cast(pl.Int32),
            scored=pl.col("correlation").count().cast(pl.Int32),
            not_scored=pl.col("not_scored").drop_nulls().mode().min(),
        )
    )
    below = pl.sum_horizontal(
        [pl.col("factor") < least for least in settings.grades], ignore_nulls=False
    )
    return facilities.with_columns(
        grade=below.replace_strict(dict(enumerate(GRADES)), default=None)
    )
