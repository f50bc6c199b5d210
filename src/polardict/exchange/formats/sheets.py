"""Excel workbooks and Parquet files, as rows of cells."""

import json
import zipfile
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.number_text import tidy
from polardict.exchange.formats.delimited import MOST_BYTES, Cell, Sheet, holds_numbers
from polardict.exchange.formats.variables import Budget

# A cell is a Python object here, and takes the room of several numbers.
_NUMBERS_PER_CELL = 5


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else tidy(str(value))


def read_workbook(path: Path, budget: Budget, name: str | None) -> Sheet:
    """The named sheet, or the only one that holds a table of numbers."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"unpacks to more than the limit of {MOST_BYTES >> 20} MiB")
    sheets: dict[str, list[tuple[int, list[Cell]]]] = {}
    with path.open("rb") as stream:
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            # Some writers state a wrong size, which would cut the table short.
            sheet.reset_dimensions()
            rows = sheets[sheet.title] = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                budget.spend((len(values), _NUMBERS_PER_CELL))
                cells = [_cell(value) for value in values]
                if any(cell != "" for cell in cells):
                    rows.append((line, cells))
    tables = [title for title, rows in sheets.items() if any(holds_numbers(row[1]) for row in rows)]
    if name is not None and name not in sheets:
        raise InputError(f"no sheet {name!r}; it has {', '.join(sheets)}")
    if name is None and len(tables) > 1:
        raise InputError(
            f"several sheets could be meant ({', '.join(tables)}); "
            "keep one, or choose a dictionary's with --variable or variable:"
        )
    chosen = name or (tables or list(sheets))[0]
    others = ", ".join(repr(title) for title in sheets if title != chosen and sheets[title])
    note = f"read the sheet {chosen!r}" + (f"; left out {others}" if others else "")
    return Sheet(sheets[chosen], notes=(note,))


def read_parquet(path: Path, budget: Budget) -> Sheet:
    from pyarrow import parquet, types

    with path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        budget.spend((file.metadata.num_rows, file.metadata.num_columns, _NUMBERS_PER_CELL))
        table = file.read()
    metadata = table.schema.metadata or {}
    index = json.loads(metadata.get(b"pandas", "{}")).get("index_columns", [])
    names: list[Cell] = []
    columns: list[Any] = []
    # pandas stores its index last. It goes first, as in text.
    for name in sorted(table.column_names, key=lambda name: name not in index):
        values = table[name].to_pylist()
        if types.is_nested(table[name].type) and values and isinstance(values[0], list):
            parts = list(zip(*values, strict=True))
            names += [f"{name}_{part}" for part in range(len(parts))]
            columns += parts
        else:
            names.append("" if name.startswith("__index") else name)
            columns.append(values)
    rows = [names, *([_cell(value) for value in row] for row in zip(*columns, strict=True))]
    stamp = metadata.get(b"polardict", b"").decode() or None
    return Sheet(list(enumerate(rows)), has_header=True, stamp=stamp)
