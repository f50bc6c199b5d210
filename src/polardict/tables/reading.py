"""Reading the tables back, for figures and the report."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import parquet

from polardict.tables.names import DICTIONARY_COLUMNS


def read_file(path: Path) -> pd.DataFrame:
    with path.open("rb") as stream:
        return parquet.ParquetFile(stream).read(use_threads=False).to_pandas()


def read_table(folder: Path, name: str) -> pd.DataFrame:
    return read_file(folder / f"{name}.parquet")


def where(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows in which each named column has the given value."""
    for name, value in values.items():
        table = table[table[name] == value]
    return table


def leading_estimator(table: pd.DataFrame) -> str | None:
    """The estimator that designs are compared under: the first that uses a dictionary, if any."""
    names = [*table[table["uses_dictionary"]]["estimator"], *table["estimator"]]
    return names[0] if names else None


def once_each(table: pd.DataFrame, columns: Collection[str] = DICTIONARY_COLUMNS) -> pd.DataFrame:
    """Without the rows that an estimator with no dictionary repeats for each value of `columns`."""
    repeats = table.duplicated([name for name in table if name not in columns])
    return table[table["uses_dictionary"] | ~repeats]
