"""The files that a rerun brings, as layers over what the record holds."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.errors import BadFileError, RefusalError
from gridsettle.formatting import count, day_name
from gridsettle.ledger.layers import Version
from gridsettle.markets.nems.bids import bid_faults, bids_in
from gridsettle.readers.reader import Reader, Reading
from gridsettle.readers.sheets.containers import content_of
from gridsettle.validation.clearing import CLEARING_INPUTS
from gridsettle.validation.schemas import checked
from gridsettle.validation.solution import CLEARED
from gridsettle.validation.versions import changes, standing_faults
from gridsettle.workspace.full import Workspace

NO_OPTIONS = (
    "A rerun takes no such option. Save the file as UTF-8, with dates such as 2021-07-05 and numbers "
    "such as 1234.50, or put the option under [reading] in market.toml."
)


@dataclass
class Corrections:
    """`touched` gives the periods that the layers change. `story` says what each file is."""

    layers: list[Version] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    touched: dict[date, set[int]] = field(default_factory=lambda: defaultdict(set))
    story: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """The file that each layer came from, by the layer's digest."""

    def on(self, day: date) -> list[Version]:
        return [layer for layer in self.layers if layer.trading_date in (None, day)]


def _read(reader: Reader, name: str, content: bytes) -> list[Reading]:
    """A reader's refusal may ask for a flag of `ingest`, which a rerun does not have."""
    try:
        return reader.file(name, content)
    except BadFileError as error:
        if not any(" --" in fault.cause for fault in error.faults):
            raise
        raise RefusalError(f"{error}\n{NO_OPTIONS}") from None


def read_corrections(
    workspace: Workspace, paths: Sequence[Path], days: Collection[date]
) -> Corrections:
    found, tables = Corrections(), workspace.tables
    reader = Reader(workspace.formats, workspace.settings.reading)
    contents = [(path, content_of(path)) for path in paths]
    for path, content, reading in (
        (p, c, r) for p, c in contents for r in _read(reader, p.name, c)
    ):
        table, rows = reading.table, checked(reading.table, reading.rows)
        if table.name not in CLEARING_INPUTS | CLEARED:
            raise RefusalError(f"{path.name} holds {table.name}, which has no bearing on prices.")
        if table.name == "energy_offers":
            facilities = tables.assemble(
                "facilities", [*tables.current(["facilities"]), *found.layers]
            )
            if faults := bid_faults(bids_in(rows), facilities):
                raise BadFileError(path.name, faults)
        parts: dict[date | None, pl.DataFrame] = {}
        if table.group == "standing":
            if faults := standing_faults(table, tables.read(table.name), rows):
                raise BadFileError(path.name, faults)
            parts[None] = rows
        else:
            for (day,), part in rows.partition_by("trading_date", as_dict=True).items():
                current = [*tables.current([table.name], [day]), *found.on(day)]
                if (layer := changes(table, tables.assemble(table.name, current), part)).is_empty():
                    continue
                if day not in days:
                    raise RefusalError(
                        f"{path.name} changes {day_name(day)}, which is not being rerun."
                    )
                parts[day] = layer
                found.touched[day].update(layer["period"])
        layers = [tables.put(table.name, day, part, whole=False) for day, part in parts.items()]
        found.layers += layers
        found.files |= {layer.digest: path.name for layer in layers}
        name = path.name if path.name not in found.sources else f"{len(found.story)}-{path.name}"
        found.sources[name] = workspace.store.put_file(content)
        changed = count(sum(part.height for part in parts.values()), "row")
        lasting = ", as standing data for every day that they cover" * (None in parts)
        found.story.append(f"{path.name} corrects {changed} of {table.name}{lasting}.")
        if not parts or (
            None in parts and changes(table, tables.read(table.name), rows).is_empty()
        ):
            found.warnings.append(
                f"{path.name} corrects nothing: the record has all its rows of {table.name} "
                "already. Is it the right file?"
            )
    return found
