"""A Parquet file for each day, written as rows come, with few files open at once."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsettle.validation.table import LINE

MOST_OPEN = 100


def _writer(path: Path, schema: Any) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetWriter(
        path,
        schema,
        compression="lz4",
        store_decimal_as_integer=True,
        use_dictionary=[name for name in schema.names if name != LINE],
        column_encoding={LINE: "DELTA_BINARY_PACKED"},
        write_statistics=["trading_date", "period"],
    )


def copy_rows(source: Path, target: Path, wanted: NDArray[np.bool_], blank: list[str]) -> None:
    """Copy the wanted rows of a day's file, adding some `blank` columns of text."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with pq.ParquetFile(source) as file:
        schema, first = pa.schema([*file.schema_arrow, *((n, pa.large_string()) for n in blank)]), 0
        with _writer(target, schema) as writer:
            for rows in map(file.read_row_group, range(file.num_row_groups)):
                kept = rows.filter(wanted[first : (first := first + rows.num_rows)])
                nulls = [pa.nulls(kept.num_rows, pa.large_string())] * len(blank)
                if kept.num_rows:
                    writer.write_table(pa.table([*kept.columns, *nulls], schema=schema))


class DayFiles:
    """Writes rows by day. If a day's file has to be closed, its parts are joined at the end."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._parts = defaultdict[date, list[Path]](list)
        self._open: dict[date, Any] = {}

    def write(self, day: date, rows: Any) -> None:
        """Add an Arrow table to a day's file."""
        if day not in self._open:
            if len(self._open) == MOST_OPEN:
                self._open.popitem()[1].close()
            parts = self._parts[day]
            parts.append(self._folder / f"{day}.{len(parts)}.parquet")
            self._open[day] = _writer(parts[-1], rows.schema)
        self._open[day].write_table(rows)

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def finish(self) -> dict[date, Path]:
        import pyarrow.parquet as pq

        self.close()
        for day, parts in self._parts.items():
            if len(parts) > 1:
                whole = self._folder / f"{day}.parquet"
                with _writer(whole, pq.read_schema(parts[0])) as writer:
                    while parts:
                        writer.write_table(pq.ParquetFile(parts[0]).read())
                        parts.pop(0).unlink()
                parts.append(whole)
        return {day: parts[0] for day, parts in sorted(self._parts.items())}
