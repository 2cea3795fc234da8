"""Only an ESS can bid to charge, which a file of offers cannot show by itself."""

from pathlib import Path

import polars as pl

from gridsettle.clearing.checks import ONLY_AN_ESS
from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import quoted
from gridsettle.readers.folders import data_files, is_output
from gridsettle.readers.reader import Reader
from gridsettle.validation.nems import TABLES
from gridsettle.validation.table import LINE
from gridsettle.validation.versions import in_force


def bids_in(offers: pl.DataFrame) -> pl.DataFrame:
    return offers.filter(pl.col("quantity_mw") < 0)


def bid_faults(bids: pl.DataFrame, facilities: pl.DataFrame) -> list[Fault]:
    """A facility that is not yet registered may prove to be an ESS. If not, it holds its day."""
    faults = []
    for (day,), day_bids in bids.partition_by("trading_date", as_dict=True).items():
        others = in_force(TABLES["facilities"], facilities, day).filter(pl.col("kind") != "ESS")
        faults += [
            Fault(
                line,
                f"quantity_mw {quoted(mw)} of facility {quoted(name)} is negative. {ONLY_AN_ESS}",
            )
            for line, name, mw in day_bids.join(others, on="facility", how="semi")
            .select(LINE, "facility", "quantity_mw")
            .rows()
        ]
    return faults


def refuse_bids_in(
    folder: Path, reader: Reader, offers: pl.DataFrame, facilities: pl.DataFrame
) -> None:
    """A folder's tables have lost their lines, so if any bid is at fault its file is read again."""
    if not bid_faults((bids := bids_in(offers)).with_columns(pl.lit(None).alias(LINE)), facilities):
        return
    files = (
        path
        for path in data_files(folder, deep=False)
        if not is_output(reader.formats.market, path)
    )
    for reading in (reading for path in files for reading in reader.path(path)):
        if reading.table.name == "energy_offers":
            standing = reading.rows.join(bids, on=bids.columns, how="semi")
            if faults := bid_faults(standing, facilities):
                raise BadFileError(reading.name, faults)
