"""Reading the tables back, for figures and the report."""

from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import parquet


def read_table(folder: Path, name: str) -> pd.DataFrame:
    with (folder / f"{name}.parquet").open("rb") as stream:
        return parquet.ParquetFile(stream).read(use_threads=False).to_pandas()


def where(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows in which each named column has the given value."""
    for name, value in values.items():
        table = table[table[name] == value]
    return table


def leading_estimator(table: pd.DataFrame) -> str | None:
    """The estimator that designs are compared under: the first that uses a dictionary, if any."""
    names = [*table[table["uses_dictionary"]]["estimator"], *table["estimator"]]
    return names[0] if names else None
