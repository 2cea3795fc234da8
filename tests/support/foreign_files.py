"""Known readings under headings that mean nothing to the reader, in a random combination of shapes.

None of the product's code is used. Amounts are whole Wh, so every sum here is exact.
"""

import csv
import io
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

WORDS = "date time end period use sent cost meter kind bought sold title total".split()  # noqa: SIM905
LANGUAGES = [
    "Tarikh Masa Hingga Tempoh Penggunaan Dijual Kos Alat Jenis Beli Jual Laporan Jumlah",
    "Datum Von Bis Nummer Bezug Abgabe Kosten Zähler Richtung Kauf Verkauf Bericht Insgesamt",
    "日期 时间 结束 时段 用电量 上网电量 电费 电表 方向 正向 反向 报表 合计",
    "Дата Время Конец Период Расход Отдача Сумма Счётчик Вид Приём Выдача Отчёт Итого",
    "Päivä Alkaa Päättyy Jakso Kulutus Myynti Hinta Mittari Suunta Osto Anto Raportti Yhteensä",
]
SIZES = {"kWh": Decimal("0.001"), "Wh": Decimal(1), "MWh": Decimal("1e-6"), "kW": None}


@dataclass
class Foreign:
    """`roles` and `facts` are what its sender knows: each column's role, and each flag's true value."""

    shapes: list[str] = field(default_factory=list)
    text: str = ""
    roles: dict = field(default_factory=dict)
    facts: dict = field(default_factory=dict)
    kwh: Counter = field(default_factory=Counter)
    exported: Counter = field(default_factory=Counter)

    def is_true(self, flag, value=True):
        if flag != "--column":
            return self.facts.get(flag) == value
        role, _, name = value.partition("=")
        return self.roles.get(name) == role


def _times(timing, day, clock, minutes):
    """Each time column's word and role, and its cell for an interval from a to b."""

    def number(a):
        return (60 * a.hour + a.minute) // minutes

    def unix(a):
        return int((a - timedelta(hours=8)).replace(tzinfo=UTC).timestamp())

    dated = ("date", "date", lambda a, b: f"{a:{day}}")
    return {
        "start": [("time", "time", lambda a, b: f"{a:{day} {clock}}")],
        "end": [("time", "time", lambda a, b: f"{b:{day} {clock}}")],
        "both": [
            ("time", "time", lambda a, b: f"{a:{day} {clock}}"),
            ("end", "end", lambda a, b: f"{b:{day} {clock}}"),
        ],
        "clock": [dated, ("time", "time", lambda a, b: f"{a:{clock}}")],
        "clocks": [
            dated,
            ("time", "time", lambda a, b: f"{a:{clock}}"),
            ("end", "end", lambda a, b: f"{b:{clock}}"),
        ],
        "range": [dated, ("time", "time", lambda a, b: f"{a:%H:%M}-{b:%H:%M}")],
        "number": [
            dated,
            ("period", "hour" if minutes == 60 else "period", lambda a, b: number(a) + 1),
        ],
        "unix": [("time", "time", lambda a, b: unix(a))],
    }[timing]


def write(rng):
    out = Foreign()

    def pick(options):
        out.shapes.append(str(chosen := rng.choice(list(options))))
        return chosen

    def maybe(shape, chance=0.2):
        out.shapes += [shape] * (chosen := rng.random() < chance)
        return chosen

    words = dict(zip(WORDS, rng.choice(LANGUAGES).split(), strict=True))
    minutes, days = pick([15, 30, 30, 60]), pick([1, 2])
    layout = pick(["plain", "plain", "cost", "exports", "labels", "signed", "meters", "running"])
    timing = pick(["start", "end", "both", "clock", "clocks", "range", "number", "unix"])
    timing = "end" if layout == "running" else timing
    day = pick(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"])
    times = _times(timing, day, pick(["%H:%M", "%H:%M:%S", "%I:%M %p"]), minutes)
    unit = pick([name for name in ("kWh", "kWh", *SIZES) if SIZES[name] or layout != "running"])
    size, stated = SIZES[unit] or Decimal(60) / minutes / 1000, maybe("unit stated", 0.6)
    delimiter = pick(",;\t")
    mark = "," if delimiter == ";" else "."
    is_solar, named = maybe("solar", 0.5), layout == "meters" or maybe("meter column")
    first = datetime.combine(date(2024, 3, pick([4, 20])), time.min)
    late, running = 5 * maybe("begins late"), 7_000_000

    def figure(wh):
        return f"{wh * size:f}".replace(".", mark)

    rows, whole = [], 0
    for n in range(late - (layout == "running"), days * 1440 // minutes):
        a = first + timedelta(minutes=n * minutes)
        sunny = 9 <= a.hour < 16
        wh, other = 2 * rng.randint(10, 900), 2 * rng.randint(1, 400) * (sunny or not is_solar)
        net = -other if sunny and n % 2 else wh
        used, sent, lines = {
            "plain": (wh, 0, [[figure(wh)]]),
            "cost": (wh, 0, [[figure(wh), f"{wh * 0.0003:.2f}".replace(".", mark)]]),
            "exports": (wh, other, [[figure(wh), figure(other)]]),
            "labels": (wh, other, [[figure(wh), words["bought"]], [figure(other), words["sold"]]]),
            "signed": (max(net, 0), max(-net, 0), [[figure(net)]]),
            "meters": (wh + other, 0, [[figure(wh)], [figure(other)]]),
            "running": (wh, 0, [[figure(running := running + wh)]]),
        }[layout]
        when = [cell(a, a + timedelta(minutes=minutes)) for _, _, cell in times]
        for number, line in enumerate(lines):
            rows.append([*when, *line, *[f"SG0012{number * (layout == 'meters')}"] * named])
        halves = [a, a + timedelta(minutes=30)] if minutes == 60 else [a]
        for half in halves if n >= late else ():
            key = (str(half.date()), (60 * half.hour + half.minute) // 30 + 1)
            out.kwh[key] += Decimal(used) / len(halves) / 1000
            out.exported[key] += Decimal(sent) / len(halves) / 1000
        whole += wh
    if late and minutes == 15:
        # Its first half-hour is only half covered, and so is a gap.
        del out.kwh[str(first.date()), 3], out.exported[str(first.date()), 3]

    ending = f" ({unit})" * stated
    columns = [(words[word], role) for word, role, _ in times] + [
        (words["use"] + ending, "reading")
    ]
    columns += [(words["cost"], "unused")] * (layout == "cost")
    columns += [(words["sent"] + ending, "export")] * (layout == "exports")
    columns += [(words["kind"], "direction")] * (layout == "labels")
    columns += [(words["meter"], "meter")] * named
    if maybe("newest first"):
        rows.reverse()
    if layout == "plain" and maybe("total"):
        rows.append([words["total"], *[""] * (len(times) - 1), figure(whole), *[""] * named])
    order = list(range(len(columns)))
    if maybe("shuffled"):
        rng.shuffle(order)
    table = [[row[n] for n in order] for row in [[name for name, _ in columns], *rows]]
    if not stated and maybe("no header"):
        del table[0]
    elif maybe("title"):
        table = [[words["title"]], [words["meter"], "123456"], [], *table]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(table)
    out.text = text.getvalue()
    out.roles = dict(columns) | {str(place + 1): columns[n][1] for place, n in enumerate(order)}
    out.facts = {
        "--unit": unit,
        "--stamp": "end" if timing == "end" or (timing, minutes) == ("number", 60) else "start",
        "--month-first" if day.startswith("%m") else "--day-first": True,
        "--decimal": "comma" if mark == "," else "point",
        "--export-word": words["sold"],
        "--negative-is-export": layout == "signed",
        "--readings": "register" if layout == "running" else "interval",
        "--split-hours": minutes == 60,
    }
    return out
