"""Saying so when an option that was given for meter data has no effect on a table's own columns."""

from gridsettle.readers.cells.units import SPELLED, unit_in
from gridsettle.readers.reader import Reading
from gridsettle.settings import ReadOptions

_OF_ANY_SHAPE = ("stamp", "timezone", "split_hours", "negative_is_export", "export_word")
_OF_METER_READS = ("readings", "meter_id", "estimate_gaps")


def unused_options(reading: Reading, given: ReadOptions | None) -> list[str]:
    """Warn of each option that was `given`, and that the user may think has changed these rows."""
    if given is None or reading.is_free_form:
        return []
    table, notes = reading.table, []
    units = {name: unit for name in reading.rows.columns if (unit := unit_in(name))}
    if given.unit and units and given.unit not in units.values():
        name, unit = next(iter(units.items()))
        notes.append(
            f"The unit {SPELLED[given.unit]} was not used: {name} of {table.name} is always read "
            f"in {SPELLED[unit]}. If its figures are in {SPELLED[given.unit]}, convert them first."
        )
    if table.group == "metering" and reading.dialect["layout"] == table.name:
        names = _OF_ANY_SHAPE + _OF_METER_READS * (table.name != "meter_reads")
        if flags := [f"--{name.replace('_', '-')}" for name in names if getattr(given, name)]:
            notes.append(f"Not used, since it has the columns of {table.name}: {', '.join(flags)}.")
    return notes
