"""The pictures in an investigation report."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from gridsettle.formatting import day_name
from gridsettle.reports.charts import BLUE, GREEN, GREY, INK, RED, drawing

Series = Sequence[float]


def price_chart(
    moments: Sequence[tuple[date, int]], usep: Series, prices: Mapping[str, tuple[Series, Series]]
) -> str:
    """A row for each price: before on the left, after on the right, each on its own scale."""
    ticks = [
        n
        for n, (_, period) in enumerate(moments)
        if period % (12 if len(moments) < 100 else 48) == 1
    ]
    labels = [f"{p}\n{day_name(d)}" if p == 1 else str(p) for d, p in (moments[n] for n in ticks)]
    with drawing(2.3 * len(prices)) as chart:
        rows = chart.figure.subplots(len(prices), 2, squeeze=False)
        for (name, (before, after)), (left, right) in zip(prices.items(), rows, strict=True):
            for axes, title, values, colour in (
                (left, "as published", before, RED),
                (right, "after", after, BLUE),
            ):
                axes.plot(usep, color=GREY, linewidth=1, drawstyle="steps-mid", label="USEP after")
                axes.plot(values, color=colour, drawstyle="steps-mid", label=name)
                axes.set_title(f"{name}, {title}", loc="left")
                axes.set_xticks(ticks, labels)
                axes.legend()
            left.set_ylabel("$/MWh")
    return chart.source


def island_diagram(unit: str, chosen: str, sketch: Mapping[str, Any]) -> str:
    """The unit, its Type A buses, and its Type B buses, from left to right."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch

    columns = {n: [bus for bus in sketch["buses"] if bus["column"] == n] for n in (1, 2)}
    tallest = max(map(len, columns.values()))
    places = {
        bus["name"]: (column, (len(buses) - 1) / 2 - row)
        for column, buses in columns.items()
        for row, bus in enumerate(buses)
    }
    with drawing(1.5 + 0.5 * tallest) as chart:
        axes = chart.figure.subplots()
        axes.set(xlim=(-0.3, 2.3), ylim=(-tallest / 2 - 0.5, tallest / 2 + 0.5))
        axes.set_axis_off()

        def join(a: tuple[float, float], b: tuple[float, float], bend: float, **style: Any) -> None:
            axes.add_patch(
                FancyArrowPatch(a, b, arrowstyle="-", connectionstyle=f"arc3,rad={bend}", **style)
            )

        def box(text: str, place: tuple[float, float], colour: str, fill: str) -> None:
            frame = {"boxstyle": "round,pad=0.4", "edgecolor": colour, "facecolor": fill}
            axes.text(*place, text, ha="center", va="center", bbox=frame)

        for line in sketch["lines"]:
            a, b = (places[end] for end in line["ends"])
            skips = a[0] == b[0] and abs(a[1] - b[1]) > 1
            colour, dashes = (INK, "-") if line["in"] else (RED, "--")
            join(
                a,
                b,
                0.9 * skips,
                color=colour,
                linestyle=dashes,
                linewidth=3 if line["notional"] else 1,
            )
        for name in sketch["defaults"]:
            if name in places:
                join((0, 0), places[name], 0, color=GREY, linestyle=":")
        join(
            (0, 0),
            places[chosen],
            -0.25 if places[chosen][1] >= 0 else 0.25,
            color=BLUE,
            linewidth=2,
        )
        box(unit, (0, 0), INK, "white")
        for bus in sketch["buses"]:
            colours = (GREEN, "#e6f4ea") if bus["live"] else (RED, "#fdecea")
            box(bus["name"] + ("" if bus["live"] else " (islanded)"), places[bus["name"]], *colours)
        for column, title in enumerate(("Unit", "Type A buses", "Type B buses")):
            axes.text(column, tallest / 2 + 0.35, title, ha="center", color=GREY)
        key = {
            "In service": Line2D([], [], color=INK),
            "Out": Line2D([], [], color=RED, linestyle="--"),
            "Notional": Line2D([], [], color=INK, linewidth=3),
            "Default bus": Line2D([], [], color=GREY, linestyle=":"),
            "Joined for the rerun": Line2D([], [], color=BLUE, linewidth=2),
        }
        chart.figure.legend(key.values(), key, loc="outside lower center", ncols=len(key))
    return chart.source
