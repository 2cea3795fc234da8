import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
DATA = ROOT.parent / "shared" / "data"

needs_real_data = pytest.mark.skipif(
    not DATA.is_dir(), reason=f"the operators' files may not be redistributed, and {DATA} is absent"
)


def read_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_tables(folder, tables):
    """Tables are lists of dictionaries. Gives the files."""
    return [write_rows(folder / f"{name}.csv", rows) for name, rows in tables.items() if rows]
