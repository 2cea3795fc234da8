"""The role that each column of a meter file was given, in words."""

from gridsettle.formatting import count, first_few
from gridsettle.readers.cells.units import SPELLED
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.plan import Plan, Timing
from gridsettle.readers.meters.sheet import Sheet


def described(sheet: Sheet, plan: Plan, timing: Timing, context: Context) -> list[str]:
    dialect = context.dialect

    def figures(export: bool) -> str:
        return sheet.listed((f.place for f in plan.figures if f.export == export), " + ")

    def one(place: int | None) -> str:
        return "" if place is None else sheet.name(place)

    when = sheet.listed(timing.places, " and ")
    if timing.end:
        when += f" to {sheet.name(timing.end.places[-1])}"
    elif "stamp" in dialect:
        when += f" ({dialect['stamp']} of interval)"
    roles = {
        "use": count(len(plan.figures), "column") + " a day" if plan.wide else figures(False),
        "exports": figures(True) or "negative readings" * context.options.negative_is_export,
        "time": when,
        "meter": one(plan.meter),
        "direction": sheet.listed(plan.directions),
        "register": sheet.listed(plan.registers),
        "quality": sheet.listed([*plan.qualities, *plan.remarks]),
        "multiplier": one(plan.multiplier),
        "zone": one(plan.zone),
        "unit": one(plan.figures[0].unit_place),
    }
    used = plan.roles(timing)
    unused = [
        p for p, name in enumerate(sheet.names) if p not in used and (name or sheet.values(p))
    ]
    units = " and ".join(SPELLED[unit] for unit in dialect["unit"].split(", "))
    return [
        ", ".join(f"{role} from {names}" for role, names in roles.items() if names),
        *[f"not used: {', '.join(first_few([sheet.name(p) for p in unused], 8))}"] * bool(unused),
        "a running total of " * (context.options.readings == "register")
        + f"{units} every {dialect['minutes']} minutes",
        f"zone {dialect.get('timezone', context.calendar.zone.key)}",
    ]
