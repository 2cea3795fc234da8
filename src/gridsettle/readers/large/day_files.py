"""A Parquet file for each day, written as rows come, with few files open at once."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import Any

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
