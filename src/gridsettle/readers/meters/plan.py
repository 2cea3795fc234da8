"""The part that each column plays in a meter file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Timing:
    """One way to tell when each reading is of.

    Its `kind` is a "stamp", which holds its own date; a "clock", "period" or "hour" beside a date; or
    "wide", with the times in the header. `side` is the end of the interval that the heading names,
    and `end` is where the file gives the other end too.
    """

    kind: str
    date: int | None
    time: int | None
    side: str | None = None
    end: "Timing | None" = None
    asked: bool = False

    @property
    def places(self) -> list[int]:
        return [place for place in (self.date, self.time) if place is not None]


@dataclass(frozen=True)
class Figures:
    """A column of readings, and the columns that give their unit and their length in minutes."""

    place: int
    export: bool
    unit: str | None
    unit_place: int | None = None
    minutes_place: int | None = None
    slot: str | None = None
    """Its time or number, if the file has a row for each day."""


@dataclass
class Plan:
    """Columns are known by their places. `timings` are candidates, which must agree."""

    timings: list[Timing]
    figures: list[Figures]
    meter: int | None = None
    zone: int | None = None
    multiplier: int | None = None
    directions: list[int] = field(default_factory=list)
    registers: list[int] = field(default_factory=list)
    """Columns whose rows the user has said add up, whatever they are marked."""
    qualities: list[int] = field(default_factory=list)
    remarks: list[int] = field(default_factory=list)
    """Free text, which may say that a reading is estimated or missing."""
    dismissed: list[int] = field(default_factory=list)
    """Those that the user has said are not to be used."""

    @property
    def wide(self) -> bool:
        return self.figures[0].slot is not None

    def roles(self, timing: Timing) -> dict[int, str]:
        """The role of each column that is used, as --column names it."""
        within = timing.kind if timing.kind in ("period", "hour") else "time"
        found: dict[int | None, str] = dict.fromkeys(timing.end.places if timing.end else (), "end")
        found |= {timing.date: "date", timing.time: within}
        for figure in self.figures:
            found |= {figure.unit_place: "unit", figure.minutes_place: "minutes"}
            found[figure.place] = "export" if figure.export else "reading"
        found |= {self.meter: "meter", self.zone: "zone", self.multiplier: "multiplier"}
        found |= dict.fromkeys(self.directions, "direction")
        found |= dict.fromkeys(self.registers, "register")
        found |= dict.fromkeys((*self.qualities, *self.remarks), "quality")
        return {place: role for place, role in found.items() if place is not None}
