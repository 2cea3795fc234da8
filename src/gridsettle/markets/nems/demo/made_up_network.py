"""A made-up network of about Singapore's size: plant in the west and north, load to the east."""

import random
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

Rows = dict[str, list[dict[str, Any]]]

GENERATORS = [f"GEN{n:02}" for n in range(1, 11)]

# Each power station's combined-cycle blocks, as one letter each: S is a single shaft, 1 and 2 have
# that many gas turbines and a steam turbine, and H is a gas turbine that shares a steam turbine.
STATIONS = {"WEST": "SSS2SS", "ISLE": "SS1SHH", "BAY": "SSS1S", "NORTH": "S2SSSS", "CAPE": "SSS"}
LOAD_SHARES = {
    "PORT": 14,
    "WORKS": 16,
    "HILL": 10,
    "TOWN": 12,
    "CITY": 18,
    "PARK": 10,
    "EAST": 12,
    "AIR": 8,
}

# Each corridor has two circuits. The figures are its length in km and each circuit's rating in MW.
CORRIDORS = [
    ("WEST", "PORT", 6, 1500),
    ("WEST", "WORKS", 9, 1500),
    ("ISLE", "PORT", 8, 1500),
    ("ISLE", "BAY", 4, 1500),
    ("BAY", "WORKS", 7, 1500),
    ("PORT", "CITY", 12, 1000),
    ("WORKS", "HILL", 10, 1500),
    ("HILL", "TOWN", 9, 1000),
    ("HILL", "CITY", 8, 1000),
    ("NORTH", "TOWN", 7, 1500),
    ("NORTH", "PARK", 12, 1000),
    ("CITY", "PARK", 6, 1000),
    ("CITY", "EAST", 9, 1000),
    ("PARK", "EAST", 7, 1000),
    ("EAST", "AIR", 5, 1000),
    ("CAPE", "AIR", 6, 1000),
    ("QUARRY", "HILL", 3, 500),
    ("QUARRY", "TOWN", 5, 500),
]

# The one plant of the small station that the demo takes out for maintenance.
LONE_PLANT, LONE_STATION = "PEAKER04", "QUARRY"


@dataclass(frozen=True)
class Plant:
    name: str
    account: str
    capacity_mw: int
    cost: float | None
    """None for solar, which makes no offer."""


def busbars(station: str) -> list[str]:
    return [f"{station}-{n}" for n in range(1, 5 if station in STATIONS else 3)]


def _line(rows: Rows, name: str, start: str, end: str, **values: object) -> None:
    rows["lines"].append({"line": name, "from_bus": start, "to_bus": end, "kind": "real", **values})


def _transmission(rows: Rows) -> None:
    for station in (*STATIONS, *LOAD_SHARES, LONE_STATION):
        bars = busbars(station)
        rows["buses"] += [{"bus": bus, "substation": station, "voltage_kv": 230} for bus in bars]
        for a, b in pairwise(bars):
            _line(rows, f"{a}/{b[-1]}", a, b, kind="notional")
    for a, b, km, mw in CORRIDORS:
        for circuit in (1, 2):
            impedance = {"resistance_pu": round(km * 4e-5, 6), "reactance_pu": round(km * 5e-4, 6)}
            start, end = busbars(a)[-circuit], busbars(b)[circuit - 1]
            _line(rows, f"{a}-{b}-{circuit}", start, end, **impedance, rating_mw=mw)


def _unit(rows: Rows, name: str, plant: Plant, station: str, proportion: float) -> None:
    """Add a unit on a bus of its own, behind a transformer that is also its default line."""
    main, alternate = busbars(station)[:2]
    if all(bus["bus"] != name for bus in rows["buses"]):
        rows["buses"].append({"bus": name, "substation": station, "voltage_kv": 16})
        _line(
            rows, f"{name}-TX", name, main, resistance_pu=0.0003, reactance_pu=0.03, rating_mw=500
        )
    rows["units"].append(
        {
            "unit": name,
            "facility": plant.name,
            "bus": name,
            "main_default_bus": main,
            "alternate_default_bus": alternate,
            "default_line": f"{name}-TX",
            "proportion": proportion,
        }
    )


def unit_on_busbar(name: str, station: str) -> dict[str, Any]:
    """The one unit of a facility that is joined straight to a station, with no transformer."""
    main, alternate = busbars(station)
    buses = {"bus": main, "main_default_bus": main, "alternate_default_bus": alternate}
    return {"unit": name, "facility": name, **buses}


def make_grid(rng: random.Random) -> tuple[list[Plant], Rows]:
    """The plants, and the rows of `buses`, `lines`, `units` and `facilities`."""
    rows: Rows = defaultdict(list)
    plants: list[Plant] = []
    _transmission(rows)

    def add(name: str, mw: tuple[int, int], cost: tuple[int, int]) -> Plant:
        plants.append(
            Plant(name, GENERATORS[len(plants) % 7], rng.randint(*mw), rng.uniform(*cost))
        )
        return plants[-1]

    blocks = [(station, kind) for station, kinds in STATIONS.items() for kind in kinds]
    for number, (station, kind) in enumerate(blocks, start=1):
        name, in_the_west = f"CCGT{number:02}", station in ("WEST", "ISLE", "BAY")
        plant = add(name, (330, 420), (85, 135) if in_the_west else (120, 190))
        shares = {
            "S": {name: 1.0},
            "1": {f"{name}GT": 0.65, f"{name}ST": 0.35},
            "2": {f"{name}GT1": 0.33, f"{name}GT2": 0.33, f"{name}ST": 0.34},
            "H": {f"{name}GT": 0.65, f"{station}ST": 0.35},
        }
        for unit, proportion in shares[kind].items():
            _unit(rows, unit, plant, station, proportion)
    for number, station in enumerate(("WEST", "WEST", "BAY", "NORTH", "NORTH", "CAPE"), start=1):
        _unit(rows, name := f"STEAM{number:02}", add(name, (30, 130), (20, 70)), station, 1.0)
    for number, station in enumerate(("ISLE", "NORTH", "CAPE", LONE_STATION), start=1):
        _unit(rows, name := f"PEAKER{number:02}", add(name, (80, 110), (280, 450)), station, 1.0)
    for number, station in enumerate([*LOAD_SHARES] * 3, start=1):
        plants.append(
            Plant(name := f"SOLAR{number:02}", GENERATORS[7 + number % 3], rng.randint(2, 9), None)
        )
        rows["units"].append(unit_on_busbar(name, station))
    rows["facilities"] = [
        {
            "facility": plant.name,
            "account": plant.account,
            "kind": "GRF" if plant.cost else "GSF",
            "spf": round(rng.uniform(0.0005, 0.002), 6) if plant.cost else None,
            "capacity_mw": plant.capacity_mw,
            "ramp_up_mw_per_min": 8 if plant.cost else None,
            "ramp_down_mw_per_min": 15 if plant.cost else None,
        }
        for plant in plants
    ]
    return plants, rows
