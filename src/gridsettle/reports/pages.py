"""The template environment. Every value is escaped, and a page loads nothing from elsewhere."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cache

import polars as pl
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gridsettle.formatting import (
    count,
    day_name,
    first_few,
    folded,
    money,
    period_names,
    time_left,
    time_name,
)
from gridsettle.reports.estimates import source_names


def _figure(value: Decimal | None, places: int) -> str:
    """A quantity or rate with at least `places` decimals, and no digit lost."""
    if value is None:
        return ""
    whole, _, decimals = f"{value:,f}".partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(places, '0')}"


def money_column(amounts: pl.Series) -> pl.Series:
    """`money` for a whole column of amounts in cents."""
    text, sizes = amounts.cast(pl.String), amounts.abs()
    least, places = 1000, len("000.00")
    while (longer := sizes >= least).any():
        text = (text.str.head(-places) + "," + text.str.tail(places)).zip_with(longer, text)
        least, places = least * 1000, places + len(",000")
    return text


@cache
def environment_of(*packages: str) -> Environment:
    """The reports' templates, after those of any other packages."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "gridsettle.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        day=day_name,
        periods=period_names,
        counted=count,
        source_days=source_names,
        time=time_name,
        time_left=time_left,
        folded=folded,
        first_few=first_few,
        money=money,
        mwh=lambda value: _figure(value, 3),
        rate=lambda value: _figure(value, 2),
    )
    return environment


@dataclass(frozen=True)
class Renderer:
    """Fills in a template: one of the shared ones, or of a market's own `packages`."""

    packages: tuple[str, ...] = ()

    def __call__(self, template: str, **values: object) -> bytes:
        return environment_of(*self.packages).get_template(template).render(values).encode()


render = Renderer()
